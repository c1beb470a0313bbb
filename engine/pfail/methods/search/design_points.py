"""Design points: the points of each branch that are locally nearest to the origin.

The iteration is that of Hasofer, Lind, Rackwitz and Fiessler, for any number of constraints, with a
line search. All starts of a branch advance together. The starts are fixed, so no seed is involved.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pfail.methods.search.multinormal import Polytope
from pfail.methods.search.surface import Surface
from pfail.model import operations

FARTHEST = 37.0
_ITERATIONS = 60
_LONGEST_STEP = 4.0
_STEPS = 0.5 ** np.arange(12)
_TOLERANCE = 1e-7
# How near is near enough when rounding stops the search, and when a constraint counts as met.
_ROUGH = 1e-3
_SCOUTS = 1536
_MOST_POINTS = 256


@dataclass(frozen=True)
class Point:
    """`tangent` is the branch, linearised at `u`. `active` indexes the comparisons that bind."""

    u: np.ndarray
    branch: Sequence[int]
    tangent: Polytope
    active: Sequence[int]
    converged: bool

    @property
    def distance(self) -> float:
        return float(np.linalg.norm(self.u))


def find_points(surface: Surface, branches: Sequence[Sequence[int]]) -> list[Point]:
    """Nearest first. One that has not converged is still a point of its branch."""
    random, size = np.random.RandomState(0), surface.size
    pairs = int(np.clip(64 // max(len(branches), 1), 0, 8 if size <= 200 else 2))
    directions = random.standard_normal((size, pairs))
    directions *= 3 / np.linalg.norm(directions, axis=0)
    # Not the origin itself: on a symmetric problem that leads straight to a saddle.
    nudge = 0.05 * random.standard_normal((size, 1)) / np.sqrt(size)
    starts = np.hstack([nudge, directions, -directions])
    scouts = random.standard_normal((size, _SCOUTS)) * np.resize([1.5, 3.0, 5.0], _SCOUTS)
    if size <= _MOST_POINTS:
        # In many dimensions no random scout fails by one variable alone.
        scouts = np.hstack([scouts, *(reach * np.eye(size) for reach in (6, -6, 9, -9))])
    scouts = scouts[:, np.argsort(np.linalg.norm(scouts, axis=0), kind="stable")]
    scouted = surface.margins(scouts)
    points: list[Point] = []
    with operations.quiet():
        for branch in branches:
            found = _search(surface, branch, starts, [])
            failing = scouts[:, (scouted[branch] <= 0).all(axis=0)]
            points += _follow_scouts(surface, branch, found, failing, 1 + pairs)
    return sorted(points, key=lambda point: point.distance)


def hazard_points(surface: Surface) -> tuple[list[Point], list[Point]]:
    """The nearest points past which the condition is undefined, and those where it turns true."""
    undefined, poles = [], []
    for point in find_points(surface, surface.shape.hazards) if surface.shape.hazards else []:
        before, beyond = surface.verdicts(np.outer(point.u, [0.999, 1.001]))
        if np.isnan(beyond):
            undefined.append(point)
        elif beyond > before:
            poles.append(point)
    return undefined, poles


def _follow_scouts(
    surface: Surface, branch: Sequence[int], found: list[Point], failing: np.ndarray, batch: int
) -> list[Point]:
    """Failures that the points so far do not account for suggest more regions."""
    known = 0
    while True:
        for point in found[known:]:
            failing = failing[:, ~point.tangent.contains(failing)]
        if not failing.size:
            return found
        known, found = len(found), _search(surface, branch, failing[:, :batch], found)
        if not known < len(found) < _MOST_POINTS or not _isolated(surface, branch, found):
            return found
        failing, batch = failing[:, batch:], min(2 * batch, 64)


def _isolated(surface: Surface, branch: Sequence[int], points: Sequence[Point]) -> bool:
    """Whether safe ground lies between the points. A ring or a sphere has no end of them."""
    ends = np.array([point.u for point in points[:16]]).T
    between = ends + np.roll(ends, 1, axis=1)
    reach = 1.05 * np.linalg.norm(ends, axis=0) / np.linalg.norm(between, axis=0)
    return (surface.margins(between * reach)[branch] <= 0).all(axis=0).mean() < 0.5


def _search(
    surface: Surface, branch: Sequence[int], starts: np.ndarray, known: list[Point]
) -> list[Point]:
    ends = _iterate(surface, branch, starts.copy())
    found, polishes = list(known), 3
    candidates = [point for point in _describe(surface, branch, ends) if point]
    for point in sorted(candidates, key=lambda point: (not point.converged, point.distance)):
        if not point.converged and polishes and not _repeats(point, found, 0.05):
            polishes -= 1
            point = _polish(surface, point)
        if not _repeats(point, found, 0.02 if point.converged else 0.2):
            found.append(point)
    return found


def _repeats(point: Point, others: Sequence[Point], share: float) -> bool:
    radius = share * max(point.distance, 1.0)
    return any(np.linalg.norm(point.u - other.u) < radius for other in others)


class _Linearised:
    """Each comparison at each point, as the half-space normal·x ≥ offset."""

    def __init__(self, surface: Surface, branch: Sequence[int], u: np.ndarray) -> None:
        values, gradients = surface.margins(u)[branch], surface.gradients(u, branch)
        # By the largest entry first: the square of a margin near 1e-200 would vanish.
        peak = abs(gradients).max(axis=1)
        slopes = peak * np.linalg.norm(gradients / peak[:, None], axis=1)
        sloping = np.isfinite(slopes) & np.isfinite(values)
        self.usable = (sloping | (values <= 0)).all(axis=0)
        self.slopes = np.where(sloping, slopes, np.inf)
        self.normals = np.where(sloping[:, None], -gradients / slopes[:, None], 0.0)
        self.gaps = np.where(sloping, values / slopes, -np.inf)
        self.offsets = (self.normals * u).sum(axis=1) + self.gaps
        self.targets, self.multipliers = self._nearest(u)

    def _nearest(self, u: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The nearest points of the linearised branches, and the largest Lagrange multipliers."""
        worst = self.offsets.argmax(axis=0), np.arange(u.shape[1])
        reach = np.maximum(self.offsets[worst], 0.0)
        targets = self.normals[worst[0], :, worst[1]].T * reach
        short = ((self.normals * targets).sum(axis=1) < self.offsets - 1e-12).any(axis=0)
        for i in np.flatnonzero(short & self.usable & (len(self.offsets) > 1)):
            if corner := _least_distance(self.normals[:, :, i], self.offsets[:, i]):
                targets[:, i], reach[i] = corner
            else:
                k = self.gaps[:, i].argmax()
                targets[:, i] = u[:, i] + self.normals[k, :, i] * self.gaps[k, i]
        return targets, reach


def _least_distance(normals: np.ndarray, offsets: np.ndarray) -> tuple[np.ndarray, float] | None:
    """Lawson and Hanson's reduction to non-negative least squares. None if no point exists."""
    from scipy.optimize import nnls

    kept = offsets > -1e6
    matrix = np.vstack([normals[kept].T, np.minimum(offsets[kept], 1e6)])
    wanted = np.zeros(len(matrix))
    wanted[-1] = 1
    try:
        weights = nnls(matrix, wanted)[0]
    except RuntimeError:
        return None
    residual = matrix @ weights - wanted
    if not residual[-1] < -1e-10:
        return None
    return residual[:-1] / -residual[-1], float(weights.max() / -residual[-1])


def _iterate(surface: Surface, branch: Sequence[int], u: np.ndarray) -> np.ndarray:
    moving = np.arange(u.shape[1])
    for _ in range(_ITERATIONS):
        here = u[:, moving]
        plane = _Linearised(surface, branch, here)
        step = np.nan_to_num(plane.targets - here)
        length, distance = np.linalg.norm(step, axis=0), np.linalg.norm(here, axis=0)
        step *= np.minimum(1, _LONGEST_STEP / np.maximum(length, 1e-300))
        trials = here[:, None] + step[:, None] * _STEPS[:, None]
        values = surface.margins(trials.reshape(len(u), -1))[branch].reshape(-1, *trials.shape[1:])
        shortfall = np.where(values <= 0, 0.0, values / plane.slopes[:, None])
        shortfall = np.where((values > 0) & np.isinf(plane.slopes)[:, None], np.inf, shortfall)
        penalty = 2 * np.maximum(np.minimum(plane.multipliers, 1e4), distance) + 1
        merits = 0.5 * (trials**2).sum(axis=0) + penalty * shortfall.sum(axis=0)
        merits = np.nan_to_num(merits, nan=np.inf)
        best, columns = merits.argmin(axis=0), np.arange(len(moving))
        merit = 0.5 * distance**2 + penalty * np.maximum(plane.gaps, 0).sum(axis=0)
        better = plane.usable & (merits[best, columns] < merit)
        u[:, moving[better]] = trials[:, best, columns][:, better]
        moving = moving[better & (length > _TOLERANCE * (1 + distance)) & (distance < FARTHEST + 5)]
        if not moving.size:
            break
    return u


def _describe(surface: Surface, branch: Sequence[int], u: np.ndarray) -> list[Point | None]:
    plane = _Linearised(surface, branch, u)
    points: list[Point | None] = []
    for i, column in enumerate(u.T):
        gaps, distance = plane.gaps[:, i], np.linalg.norm(column)
        if not (plane.usable[i] and gaps.max() < 30 * _ROUGH and distance < FARTHEST):
            points.append(None)
            continue
        sloping = np.isfinite(gaps)
        tangent = Polytope(plane.normals[sloping, :, i], plane.offsets[sloping, i])
        # Of the two faces of a thin slab, only the one that faces the origin binds.
        binding = (gaps > -_ROUGH) & (plane.offsets[:, i] > -_ROUGH)
        settled = np.linalg.norm(plane.targets[:, i] - column) < _ROUGH * (1 + distance)
        active = [branch[k] for k in np.flatnonzero(binding).tolist()]
        points.append(Point(column, branch, tangent, active, settled and gaps.max() < _ROUGH))
    return points


def _polish(surface: Surface, point: Point) -> Point:
    """By SLSQP, which learns the curvature that makes the plain iteration crawl."""
    if surface.size > 200:
        return point
    from scipy.optimize import minimize

    branch = point.branch
    scale = _Linearised(surface, branch, point.u[:, None]).slopes[:, 0]
    kept = [branch[k] for k in np.flatnonzero(np.isfinite(scale)).tolist()]
    scale = scale[np.isfinite(scale)]
    if not kept:
        return point
    constraint = {
        "type": "ineq",
        "fun": lambda u: -surface.margins(u[:, None])[kept, 0] / scale,
        "jac": lambda u: -surface.gradients(u[:, None], kept)[:, :, 0] / scale[:, None],
    }
    end = minimize(
        lambda u: (0.5 * u @ u, u),
        point.u,
        jac=True,
        method="SLSQP",
        constraints=constraint,
        options={"ftol": 1e-12, "maxiter": 100},
    ).x
    (better,) = _describe(surface, branch, end[:, None])
    return better if better and (better.converged or better.distance < point.distance) else point
