"""Optimise the guide, read the true β at its optimum, correct the guide, and repeat."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from pfail.analyses.design import global_search, local_search
from pfail.analyses.design.beta_evaluators import BetaEvaluator
from pfail.analyses.design.corrected_surrogate import Calibration, CorrectedSurrogate
from pfail.results import BETA_LIMIT, bounded_beta

_ROUNDS, _GRADIENT_ROUNDS, _MOST_RIVALS = 24, 8, 3
# A requirement with this much β to spare by the guide is left to the verification.
_IDLE = 3.0
# Differences are taken over this much β: well above the noise, and well within the curvature.
_STRIDE = 0.1
# So little β to spare is not worth another reading.
_NEGLIGIBLE = 0.003


class Candidate(NamedTuple):
    """A point, and the landscape as corrected on the way to it."""

    x: np.ndarray
    surrogate: CorrectedSurrogate
    settled: bool = True

    @property
    def merit(self) -> float:
        return float(self.surrogate.merits(self.x)[0])


class Optimiser:
    """`guard(index, cov)` says how far below its target in ln Pf to aim, from a reading's cov."""

    def __init__(
        self,
        scan: global_search.Scan,
        evaluator: BetaEvaluator,
        guard: Callable[[int, float], float],
        note: Callable[[Candidate], None],
    ) -> None:
        self._scan, self._evaluator, self._guard, self._note = scan, evaluator, guard, note
        self._space = scan.surrogate.space
        self._pfs = np.array([r.target.pf for r in self._space.requirements])
        # Per requirement: the β that verifications have shown to be lacking.
        self._extra = np.zeros(len(self._pfs))

    def run(self) -> Candidate:
        surrogate = self._scan.surrogate
        first, *rivals = global_search.optima(self._scan)
        self._note(Candidate(first, surrogate))
        best, tried = self._refine(Candidate(first, surrogate), until_fine=not rivals), 0
        for rival in rivals:
            bias = max(abs(calibration.shifts).max() for calibration in best.surrogate.calibrations)
            optimist = surrogate.but(wanted=surrogate.wanted - min(0.5 + bias, 3.0))
            hoped = local_search.polished(optimist, rival, self._space.continuous, 0.1)
            if optimist.merits(hoped)[0] < best.merit and tried < _MOST_RIVALS:
                tried += 1
                best = min(
                    best, self._refine(Candidate(rival, surrogate), False), key=lambda f: f.merit
                )
        return self._refine(best, until_fine=True) if rivals else best

    def tightened(self, found: Candidate, lacking: np.ndarray) -> Candidate:
        """The search again, asking for more β by what a verification found `lacking`."""
        self._extra += np.maximum(lacking, 0)
        return self._refine(found, until_fine=True)

    def _refine(self, found: Candidate, until_fine: bool) -> Candidate:
        space, (x, surrogate, _) = self._space, found
        fine, radius, last = bool(surrogate.calibrations), 1.0, np.zeros(len(x))
        fallbacks: list[Candidate] = []
        for number in range(_ROUNDS):
            surrogate = self._calibrated(surrogate, x, fine, gradient=number < _GRADIENT_ROUNDS)
            surrogate = surrogate.but(optimistic=number < _ROUNDS - 4)
            fallbacks.append(Candidate(x, surrogate.but(optimistic=False)))
            y = self._next(surrogate, x, radius)
            self._note(Candidate(y, surrogate))
            if fine and _is_good_enough(surrogate, x, y):
                y = x
            if self._is_near(surrogate, x, y, 0.02 if fine else 0.1):
                if not until_fine:
                    return Candidate(y, surrogate)
                if fine or (not surrogate.is_feasible(y) and surrogate(y).violation[0] > 0.05):
                    surrogate = surrogate.but(optimistic=False)
                    return Candidate(local_search.rounded(surrogate, y), surrogate)
                fine = True
            move = np.where(space.continuous, y - x, 0.0)
            if move @ last < 0 and number > 1:
                radius = max(abs(move).max() / 2, 1e-4)
            x, last, fine = y, move, fine or (until_fine and number > _ROUNDS - 6)
        x, surrogate, _ = min(fallbacks, key=lambda fallback: fallback.merit)
        return Candidate(local_search.rounded(surrogate, x), surrogate, settled=False)

    def _next(self, surrogate: CorrectedSurrogate, x: np.ndarray, radius: float) -> np.ndarray:
        scan = self._scan
        if scan.complete:
            merits = surrogate.merits(scan.x, scan.betas)
            ties = np.flatnonzero(merits <= merits.min() + 1e-11)
            spare = surrogate(scan.x[:, ties], scan.betas[:, ties]).slacks.min(axis=0)
            return scan.x[:, ties[np.nan_to_num(spare, nan=-np.inf).argmax()]]
        if surrogate.is_feasible(y := local_search.improved(surrogate, x, radius)):
            return y
        # Before the search gives up, it comes back from the nearest feasible point that it knows.
        others = scan.x[:, surrogate(scan.x, scan.betas).violation == 0]
        if not others.size:
            return y
        nearest = others[:, abs(others - y[:, None]).sum(axis=0).argmin()]
        way = y[:, None] + (nearest - y)[:, None] * np.geomspace(1e-6, 1, 100)
        way = np.column_stack([self._space.snapped(way), nearest])
        return local_search.improved(
            surrogate, way[:, (surrogate(way).violation == 0).argmax()], radius
        )

    def _is_near(
        self, surrogate: CorrectedSurrogate, x: np.ndarray, y: np.ndarray, beta: float
    ) -> bool:
        """Whether the readings at `x` hold for `y` too."""
        if (x != y)[~self._space.continuous].any():
            return False
        scores = surrogate(both := np.column_stack([x, y]))
        if not surrogate.smooth:
            return bool(np.ptp(scores.slacks.min(axis=0)) < beta / 10)
        # Both what β does, and what it could: the guide's error changes along a contour of β too.
        changes = np.vstack(
            [scores.betas.clip(max=surrogate.wanted.max() + 1.5), surrogate.correction(both)]
        )
        binding = scores.slacks.min(axis=1) < 0.3
        reach = (surrogate.calibrations[-1].steepness[binding] @ abs(y - x)).max(initial=0)
        return bool(np.ptp(changes, axis=1).max() < beta and reach < 2 * beta)

    def _calibrated(
        self, surrogate: CorrectedSurrogate, x: np.ndarray, fine: bool, gradient: bool
    ) -> CorrectedSurrogate:
        """The landscape with readings at `x`. Without `gradient`, it keeps the slopes that it has."""
        count = len(self._pfs)
        betas = np.nan_to_num(surrogate.betas(x)[:count, 0], nan=-BETA_LIMIT)
        steepness, points, rows = _strides(surrogate, x)
        previous = surrogate.calibrations[-1] if surrogate.calibrations else None
        gradients = previous.gradients.copy() if previous else np.zeros((count, len(x)))
        shifts, covs = np.zeros(count), np.full(count, np.nan)
        gradient = gradient and surrogate.smooth and bool(rows.size)
        approximate = surrogate.betas(points) if gradient else betas[:, None]
        for k in range(count):
            spare = betas[k] + min(previous.shifts[k], 0) if previous else betas[k]
            if k and spare > surrogate.wanted[k] + _IDLE and not self._extra[k]:
                continue
            evaluation = self._evaluator.read(k, points if gradient else x[:, None])
            if gradient:
                gaps = np.where(
                    abs(evaluation.betas) < BETA_LIMIT, evaluation.betas - approximate[k], np.nan
                )
                gradients[k, rows] = local_search.slopes_of(gaps[None], points, rows)[0]
            noise = 5 * evaluation.cov / max(surrogate.wanted[k], 1)
            if (
                fine
                and evaluation.cov
                and abs(evaluation.betas[0] - surrogate.wanted[k]) < 0.03 + noise
            ):
                evaluation = self._evaluator.read(k, x[:, None], fine=True)
            shifts[k], covs[k] = (
                np.nan_to_num(evaluation.betas[0], nan=-BETA_LIMIT) - betas[k],
                evaluation.cov,
            )
        guards = [self._guard(k, cov if fine and cov > 0 else 0.0) for k, cov in enumerate(covs)]
        wanted = bounded_beta(self._pfs * np.exp(-np.array(guards))) + self._extra
        calibration = Calibration(x, shifts, gradients, steepness, covs, fine)
        return surrogate.but(calibrations=(*surrogate.calibrations, calibration), wanted=wanted)


def _is_good_enough(surrogate: CorrectedSurrogate, x: np.ndarray, y: np.ndarray) -> bool:
    """Whether `x`, which has been read, is feasible, and gives away next to nothing to `y`."""
    scores = surrogate(np.column_stack([x, y]))
    if scores.violation[0] or (surrogate.smooth and surrogate.space.continuous.all()):
        return False
    gain = scores.objective[0] - scores.objective[1]
    return bool(
        scores.slacks[:, 0].min() < _NEGLIGIBLE
        and gain < _NEGLIGIBLE / 10 * abs(scores.objective[0])
    )


def _strides(
    surrogate: CorrectedSurrogate, x: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The guide's steepness; and a stencil over the continuous axes, with those axes."""
    space, count = surrogate.space, len(surrogate.wanted)
    numeric = np.flatnonzero(~space.textual)
    steps = np.where(space.continuous, 1e-4 if surrogate.smooth else 0.02, 1 / space.gaps.clip(1))
    slopes = np.zeros((len(space.conditions), len(x)))
    near = local_search.stencil(x, numeric, steps[numeric])
    betas = surrogate.betas(near)
    slopes[:, numeric] = abs(local_search.slopes_of(betas, near, numeric))
    matters = betas[:, 0] < max(np.nan_to_num(betas[:count, 0]).min(), surrogate.wanted.max()) + 1.5
    rows = np.flatnonzero(space.continuous)
    steepest = slopes[matters].max(axis=0, initial=0)[rows]
    return slopes[:count], local_search.stencil(x, rows, _STRIDE / np.maximum(steepest, 5.0)), rows
