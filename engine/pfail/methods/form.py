"""The first-order reliability method: the failure set, linearised at each of its design points."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence

import numpy as np
from scipy.special import ndtr

from pfail import verdict
from pfail.errors import AnalysisError
from pfail.methods.analytic import Solution
from pfail.methods.search.blas import serial_blas
from pfail.methods.search.design_points import FARTHEST, Point, find_points, hazard_points
from pfail.methods.search.multinormal import Polytope, contributions
from pfail.methods.search.surface import Surface
from pfail.model import graph
from pfail.model.expr import node_of, unit_of
from pfail.model.graph import Node, make
from pfail.model.model import Model
from pfail.options import Options
from pfail.result import DesignPoint, Estimate, estimate_of

# Gives the polytope that stands for a point's region. It may add to the list of warnings.
Correction = Callable[[Surface, Point, list[str]], Polytope]
_MINOR = 1e-3
_MOST_REPORTED = 16


@serial_blas()
def solve(
    model: Model, options: Options, correct: Correction = lambda surface, point, _: point.tangent
) -> Solution:
    method, system = "sorm" if options.method == "sorm" else "form", node_of(model.system)
    surfaces: list[Surface] = []
    warnings: list[str] = []
    estimates = {system: _estimate(model, system, method, options, correct, surfaces, warnings)}
    for name, mode in model.failure.items():
        if (node := node_of(mode)) not in estimates:
            try:
                estimates[node] = _estimate(model, node, method, options, correct, surfaces, [])
            except AnalysisError as error:
                estimates[node] = Estimate(
                    method=method, pf=math.nan, reliability=math.nan, beta=None
                )
                warnings.append(f"mode {name}: {error}")
    modes = {name: estimates[node_of(mode)] for name, mode in model.failure.items()}
    evaluations = sum(surface.evaluations for surface in surfaces)
    return Solution(estimates[system], modes, evaluations, list(dict.fromkeys(warnings)))


def _estimate(
    model: Model,
    condition: Node,
    method: str,
    options: Options,
    correct: Correction,
    surfaces: list[Surface],
    warnings: list[str],
) -> Estimate:
    surface = Surface(model, condition)
    surfaces.append(surface)
    # Where the median point already fails, the safe set is the rare one: work on that.
    failing = bool(surface.verdicts(np.zeros((surface.size, 1)))[0] == 1)
    if failing:
        surfaces.append(surface := Surface(model, make("not", condition)))
    undefined, poles = hazard_points(surface)
    points = _design_points(surface, poles, method, "survives" if failing else "fails")
    hazards = [] if failing else undefined
    if options.undefined == "fail":
        points = sorted(points + hazards, key=lambda point: point.distance)
    likeliest = max(point.tangent.bound() for point in points)
    regions = [
        p.tangent
        if p.tangent.bound() <= 1e-6 * likeliest or any(p is pole for pole in poles)
        else correct(surface, p, warnings)
        for p in points
    ]
    shares = np.array(contributions(regions))
    if not (total := min(float(shares.sum()), 1.0)):
        raise AnalysisError(f"{method} found design points, but no volume behind them")
    if any(not p.converged and s > _MINOR * total for p, s in zip(points, shares, strict=True)):
        raise AnalysisError(
            f"{method} did not converge: the limit state has a kink, a jump or noise near its "
            "design point; use --method auto"
        )
    order = [k for k in np.argsort(-shares, kind="stable") if shares[k] > _MINOR * total]
    warnings += _doubts([points[k] for k in order], hazards * (options.undefined != "fail"), total)
    reported = [_report(surface, points[k], -1 if failing else 1) for k in order]
    weights = shares[order] / shares[order].sum()
    importance = {
        name: float(weights @ [point.importance[name] for point in reported])
        for name in model.variables
    }
    pf, reliability = (1 - total, total) if failing else (total, 1 - total)
    listed = tuple(reported[:_MOST_REPORTED])
    return estimate_of(method, pf, reliability, importance=importance, design_points=listed)


def _design_points(surface: Surface, poles: list[Point], method: str, event: str) -> list[Point]:
    if surface.shape.branches is None:
        raise AnalysisError(f"the logic has too many combinations for {method}; use --method auto")
    points = find_points(surface, surface.shape.branches) if surface.size else []
    if points := [point for point in points + poles if point.active]:
        return sorted(points, key=lambda point: point.distance)
    raise AnalysisError(
        f"{method} found no design point: within {FARTHEST:g} standard deviations it met no smooth "
        f"boundary beyond which the part {event}. There may be none; --method auto gives a bound"
    )


def _doubts(points: Sequence[Point], hazards: Sequence[Point], total: float) -> list[str]:
    doubts = []
    branches = [tuple(point.branch) for point in points]
    if max(map(branches.count, branches), default=0) > 6:
        doubts.append(
            "there are many design points: if the limit state curves around the origin they are "
            "not isolated, and Pf may be far too low; use --method auto"
        )
    if hazards and (share := float(ndtr(-hazards[0].distance))) > _MINOR * total:
        doubts.append(
            f"the limit state is undefined with a probability near {verdict.probability(share)}, "
            "which this figure leaves out"
        )
    return doubts


def _report(surface: Surface, point: Point, sign: int) -> DesignPoint:
    model, space = surface.model, surface.shape.space
    u = dict.fromkeys(space.names, 0.0) | dict(zip(space.names, point.u.tolist(), strict=False))
    given = model._given | dict(zip(space.inputs, u.values(), strict=True))
    variables = model.variables.values()
    values = graph.evaluate(space.express([node_of(variable) for variable in variables]), given)
    normals, offsets = point.tangent
    direction = point.u if point.distance > 1e-6 else normals[offsets.argmax()]
    alpha = dict.fromkeys(space.names, 0.0) | dict(
        zip(space.names, direction.tolist(), strict=False)
    )
    squares = {name: value**2 for name, value in _decorrelated(model, alpha).items()}
    total = sum(squares.values())
    return DesignPoint(
        beta=sign * point.distance,
        values={
            v.name: float(x) / unit_of(v).factor for v, x in zip(variables, values, strict=True)
        },
        importance={name: squares[name] / total for name in model.variables},
    )


def _decorrelated(model: Model, alpha: dict[str, float]) -> dict[str, float]:
    """The gradient by each variable's own normal score, which no ordering of them can change."""
    if not (names := [variable.name for variable in model._copula.variables]):
        return alpha
    lower = [[model._given.get(graph.slot("copula", a, b), 0.0) for b in names] for a in names]
    slopes = np.linalg.solve(np.transpose(lower), [alpha[name] for name in names])
    return alpha | dict(zip(names, slopes.tolist(), strict=True))
