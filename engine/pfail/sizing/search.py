"""Optimise the guide, read the true β at its optimum, correct the guide, and repeat."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from pfail.sizing import exploration, local
from pfail.sizing.gauges import Gauge
from pfail.sizing.guide import beta_of
from pfail.sizing.landscape import Anchor, Landscape
from pfail.sizing.planes import FAR

_ROUNDS, _TILTED_ROUNDS, _MOST_RIVALS = 24, 8, 3
# A requirement with this much β to spare by the guide is left to the verification.
_IDLE = 3.0
# Differences are taken over this much β: well above the noise, and well within the curvature.
_STRIDE = 0.1
# So little β to spare is not worth another reading.
_TRIFLE = 0.003


class Found(NamedTuple):
    """A point, and the landscape as corrected on the way to it."""

    x: np.ndarray
    land: Landscape
    settled: bool = True

    @property
    def merit(self) -> float:
        return float(self.land.merits(self.x)[0])


class Search:
    """`guard(index, cov)` says how far below its target in ln Pf to aim, from a reading's cov."""

    def __init__(
        self,
        survey: exploration.Survey,
        gauge: Gauge,
        guard: Callable[[int, float], float],
        note: Callable[[Found], None],
    ) -> None:
        self._survey, self._gauge, self._guard, self._note = survey, gauge, guard, note
        self._problem = survey.land.problem
        self._pfs = np.array([r.target.pf for r in self._problem.requirements])
        # Per requirement: the β that verifications have shown to be lacking.
        self._extra = np.zeros(len(self._pfs))

    def run(self) -> Found:
        land = self._survey.land
        first, *rivals = exploration.optima(self._survey)
        self._note(Found(first, land))
        best, tried = self._refine(Found(first, land), until_fine=not rivals), 0
        for rival in rivals:
            bias = max(abs(anchor.shifts).max() for anchor in best.land.anchors)
            hope = land.but(wanted=land.wanted - min(0.5 + bias, 3.0))
            hoped = local.polished(hope, rival, self._problem.continuous, 0.1)
            if hope.merits(hoped)[0] < best.merit and tried < _MOST_RIVALS:
                tried += 1
                best = min(best, self._refine(Found(rival, land), False), key=lambda f: f.merit)
        return self._refine(best, until_fine=True) if rivals else best

    def stiffened(self, found: Found, lacking: np.ndarray) -> Found:
        """The search again, asking for more β by what a verification found `lacking`."""
        self._extra += np.maximum(lacking, 0)
        return self._refine(found, until_fine=True)

    def _refine(self, found: Found, until_fine: bool) -> Found:
        problem, (x, land, _) = self._problem, found
        fine, radius, last = bool(land.anchors), 1.0, np.zeros(len(x))
        fallbacks: list[Found] = []
        for number in range(_ROUNDS):
            land = self._anchored(land, x, fine, tilt=number < _TILTED_ROUNDS)
            land = land.but(hopeful=number < _ROUNDS - 4)
            fallbacks.append(Found(x, land.but(hopeful=False)))
            y = self._next(land, x, radius)
            self._note(Found(y, land))
            if fine and _is_good_enough(land, x, y):
                y = x
            if self._is_near(land, x, y, 0.02 if fine else 0.1):
                if not until_fine:
                    return Found(y, land)
                if fine or (not land.is_feasible(y) and land(y).violation[0] > 0.05):
                    land = land.but(hopeful=False)
                    return Found(local.rounded(land, y), land)
                fine = True
            move = np.where(problem.continuous, y - x, 0.0)
            if move @ last < 0 and number > 1:
                radius = max(abs(move).max() / 2, 1e-4)
            x, last, fine = y, move, fine or (until_fine and number > _ROUNDS - 6)
        x, land, _ = min(fallbacks, key=lambda fallback: fallback.merit)
        return Found(local.rounded(land, x), land, settled=False)

    def _next(self, land: Landscape, x: np.ndarray, radius: float) -> np.ndarray:
        survey = self._survey
        if survey.complete:
            merits = land.merits(survey.x, survey.betas)
            ties = np.flatnonzero(merits <= merits.min() + 1e-11)
            spare = land(survey.x[:, ties], survey.betas[:, ties]).slacks.min(axis=0)
            return survey.x[:, ties[np.nan_to_num(spare, nan=-np.inf).argmax()]]
        if land.is_feasible(y := local.improved(land, x, radius)):
            return y
        # Before the search gives up, it comes back from the nearest feasible point that it knows.
        others = survey.x[:, land(survey.x, survey.betas).violation == 0]
        if not others.size:
            return y
        nearest = others[:, abs(others - y[:, None]).sum(axis=0).argmin()]
        way = y[:, None] + (nearest - y)[:, None] * np.geomspace(1e-6, 1, 100)
        way = np.column_stack([self._problem.snapped(way), nearest])
        return local.improved(land, way[:, (land(way).violation == 0).argmax()], radius)

    def _is_near(self, land: Landscape, x: np.ndarray, y: np.ndarray, beta: float) -> bool:
        """Whether the readings at `x` hold for `y` too."""
        if (x != y)[~self._problem.continuous].any():
            return False
        scores = land(both := np.column_stack([x, y]))
        if not land.smooth:
            return bool(np.ptp(scores.slacks.min(axis=0)) < beta / 10)
        # Both what β does, and what it could: the guide's error changes along a contour of β too.
        changes = np.vstack([scores.betas.clip(max=land.wanted.max() + 1.5), land.correction(both)])
        binding = scores.slacks.min(axis=1) < 0.3
        reach = (land.anchors[-1].steepness[binding] @ abs(y - x)).max(initial=0)
        return bool(np.ptp(changes, axis=1).max() < beta and reach < 2 * beta)

    def _anchored(self, land: Landscape, x: np.ndarray, fine: bool, tilt: bool) -> Landscape:
        """The landscape with readings at `x`. Without `tilt`, it keeps the slopes that it has."""
        count = len(self._pfs)
        betas = np.nan_to_num(land.betas(x)[:count, 0], nan=-FAR)
        steepness, points, rows = _strides(land, x)
        previous = land.anchors[-1] if land.anchors else None
        tilts = previous.tilts.copy() if previous else np.zeros((count, len(x)))
        shifts, covs = np.zeros(count), np.full(count, np.nan)
        tilt = tilt and land.smooth and bool(rows.size)
        guided = land.betas(points) if tilt else betas[:, None]
        for k in range(count):
            spare = betas[k] + min(previous.shifts[k], 0) if previous else betas[k]
            if k and spare > land.wanted[k] + _IDLE and not self._extra[k]:
                continue
            reading = self._gauge.read(k, points if tilt else x[:, None])
            if tilt:
                gaps = np.where(abs(reading.betas) < FAR, reading.betas - guided[k], np.nan)
                tilts[k, rows] = local.slopes_of(gaps[None], points, rows)[0]
            noise = 5 * reading.cov / max(land.wanted[k], 1)
            if fine and reading.cov and abs(reading.betas[0] - land.wanted[k]) < 0.03 + noise:
                reading = self._gauge.read(k, x[:, None], fine=True)
            shifts[k], covs[k] = np.nan_to_num(reading.betas[0], nan=-FAR) - betas[k], reading.cov
        guards = [self._guard(k, cov if fine and cov > 0 else 0.0) for k, cov in enumerate(covs)]
        wanted = beta_of(self._pfs * np.exp(-np.array(guards))) + self._extra
        anchor = Anchor(x, shifts, tilts, steepness, covs, fine)
        return land.but(anchors=(*land.anchors, anchor), wanted=wanted)


def _is_good_enough(land: Landscape, x: np.ndarray, y: np.ndarray) -> bool:
    """Whether `x`, which has been read, is feasible, and gives away next to nothing to `y`."""
    scores = land(np.column_stack([x, y]))
    if scores.violation[0] or (land.smooth and land.problem.continuous.all()):
        return False
    gain = scores.objective[0] - scores.objective[1]
    return bool(
        scores.slacks[:, 0].min() < _TRIFLE and gain < _TRIFLE / 10 * abs(scores.objective[0])
    )


def _strides(land: Landscape, x: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The guide's steepness; and a stencil over the continuous axes, with those axes."""
    problem, count = land.problem, len(land.wanted)
    numeric = np.flatnonzero(~problem.textual)
    steps = np.where(problem.continuous, 1e-4 if land.smooth else 0.02, 1 / problem.gaps.clip(1))
    slopes = np.zeros((len(problem.conditions), len(x)))
    near = local.stencil(x, numeric, steps[numeric])
    betas = land.betas(near)
    slopes[:, numeric] = abs(local.slopes_of(betas, near, numeric))
    matters = betas[:, 0] < max(np.nan_to_num(betas[:count, 0]).min(), land.wanted.max()) + 1.5
    rows = np.flatnonzero(problem.continuous)
    steepest = slopes[matters].max(axis=0, initial=0)[rows]
    return slopes[:count], local.stencil(x, rows, _STRIDE / np.maximum(steepest, 5.0)), rows
