"""Δβ for a finite change of a variable's mean or standard deviation, by a new analysis.

A slope times the step would be far off near a bound, and between two limits, where it is 0.
"""

import math
from collections.abc import Sequence

import numpy as np

from pfail.analyses.common_random_numbers import CommonRandomNumbers
from pfail.analyses.runner import execute
from pfail.analyses.sensitivity.moved_model import Move, MovedModel
from pfail.analyses.sensitivity.result import CHANGES
from pfail.errors import AnalysisError, shorten
from pfail.execution import Threads
from pfail.methods import registry
from pfail.methods.common.intervals import jackknife
from pfail.methods.importance.sampler import CHUNK
from pfail.methods.undefined_regions import may_be_undefined
from pfail.model import Model, node_of
from pfail.model.model import copula_of, restricted
from pfail.options import Options
from pfail.results import Estimate, Result, bounded_beta, formatting
from pfail.results.probability import reliability_index

# Common random numbers are used if they give Δβ to this half-width.
_PRECISE, _CHUNKS = 0.01, 8
# A run stops after this many samples, or a few times the original's, if it sees no failure.
_MOST_SAMPLES = 2**23
# Δβ and the ends of its 95 % interval. NaN stands for no figure.
Change = tuple[float, float, float]
_UNKNOWN = math.nan, math.nan, math.nan


def beta_changes(
    moved: MovedModel,
    names: Sequence[str],
    base: Result,
    options: Options,
    sampler: CommonRandomNumbers | None,
) -> tuple[dict[str, dict[str, Change]], list[str]]:
    """The changes by variable and by field, and the warnings on them."""
    labels = {Move(n, *move): (n, key) for n in names for key, (_, *move) in CHANGES.items()}
    moves = [move for move in labels if moved.is_possible(move)]
    found = _by_common_numbers(moved, moves, sampler) if sampler else {}
    doubts = {move: ["the mean would not be positive"] for move in labels if move not in moves}
    remaining = [move for move in moves if move not in found]
    points = moved.points(remaining)
    for k, move in enumerate(remaining, start=1):
        try:
            estimate, warnings = _analysed(points.model_at(k), base, options)
            found[move] = _change(base, estimate)
            doubts[move] = [w for w in warnings if estimate.pf and w not in base.warnings]
        except AnalysisError as error:
            doubts[move] = [shorten(error, 200)]
    changes: dict[str, dict[str, Change]] = {name: {} for name in names}
    places: dict[str, list[str]] = {}
    for move, (name, key) in labels.items():
        changes[name][key] = found.get(move, _UNKNOWN)
        for doubt in doubts.get(move, ()):
            places.setdefault(doubt, []).append(f"{name} ({CHANGES[key][0]})")
    return changes, [f"Δβ of {formatting.listing(at)}: {doubt}" for doubt, at in places.items()]


def _by_common_numbers(
    moved: MovedModel, moves: Sequence[Move], sampler: CommonRandomNumbers
) -> dict[Move, Change]:
    """The changes that the original's samples show precisely.

    Only for an independent normal variable is a shift of one std sure to stay within their reach.
    """
    variables, system = moved.original.variables, node_of(moved.model.system)
    dists = {name: variable.distribution for name, variable in variables.items()}
    normal = {name for name, dist in dists.items() if dist.gaussian and not dist.bounds}
    normal -= {variable.name for variable in copula_of(moved.original).variables}
    if not (moves := [move for move in moves if move.name in normal]):
        return {}
    points = moved.points(moves)
    defined = ~may_be_undefined(moved.model, [system], points.given)[1:, 0]
    pfs = sampler.weigh(points, _CHUNKS * CHUNK, system)[0]
    changes, halves = jackknife(
        pfs, lambda pf: bounded_beta(pf[..., 1:]) - bounded_beta(pf[..., :1])
    )
    # Where most samples fail, weights say little about the few that do not.
    usable = defined & (halves < _PRECISE) & (pfs[:, 1:] > 0).all(axis=0) & (pfs.max() < 0.9)
    rows = np.transpose([changes, changes - halves, changes + halves]).tolist()
    return {move: (*row,) for move, row, ok in zip(moves, rows, usable, strict=True) if ok}


def _analysed(model: Model, base: Result, options: Options) -> tuple[Estimate, Sequence[str]]:
    if registry.is_analytic(options.method):
        solution = registry.solve(model, options)
        return solution.system, solution.warnings
    whole = restricted(model, {"system": model.system}, model.system)
    rule = {"samples": max(_MOST_SAMPLES, 4 * base.samples), "cov": options.cov}
    result = execute(whole, options.updated(rule), Threads(options.threads))
    return result, result.warnings


def _change(base: Estimate, new: Estimate) -> Change:
    """The errors add as if independent. If Pf becomes 0 or 1, there is only a bound."""
    assert base.beta is not None
    change = math.nan if new.beta is None else new.beta - base.beta
    if not (base.interval and new.interval):
        return change, math.nan, math.nan
    (high, low), (base_high, base_low) = reliability_index(np.array([new.interval, base.interval]))
    if new.beta is None:
        return change, low - base_high, high - base_low
    below = math.hypot(new.beta - low, base_high - base.beta)
    return change, change - below, change + math.hypot(high - new.beta, base.beta - base_low)
