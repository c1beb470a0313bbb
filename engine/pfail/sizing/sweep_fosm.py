"""The rows of a sweep by FOSM, thousands of points at a time."""

from __future__ import annotations

import functools
from collections.abc import Iterator
from contextlib import closing

import numpy as np
from scipy.special import ndtr, ndtri

from pfail.errors import AnalysisError, InputError
from pfail.execution.resources import Pool
from pfail.execution.threads import Threads
from pfail.methods import fosm
from pfail.methods.independence import independent_system
from pfail.model import margins, operations
from pfail.model.expr import node_of
from pfail.model.graph import Node
from pfail.sizing.layout import IMPOSSIBLE, NO_ANSWER, OK, Columns, Row, row_of
from pfail.sizing.points import Points
from pfail.sizing.sweep_rows import Work, can_travel, refusal

# The moments of a truncated law take a thousand numbers a point, at each step of its formula.
_BATCH = 512


def in_batches(work: Work, numbers: np.ndarray, pool: Pool) -> Iterator[Columns]:
    if isinstance(pool, Threads) or not can_travel(work.model):
        pool = Threads(1)
    batches = (numbers[first : first + _BATCH] for first in range(0, len(numbers), _BATCH))
    with closing(pool.map(functools.partial(_batch, work), batches)) as results:
        yield from results


def _batch(work: Work, numbers: np.ndarray) -> Columns:
    model, layout, points = work.model, work.layout, work.points(numbers)
    columns = layout.columns([{"status": OK, "method": "fosm"}])
    columns = {name: np.repeat(column, len(numbers)) for name, column in columns.items()}
    with operations.quiet():
        plane = fosm.MeanPlane(model, points.given)
        figures = functools.cache(functools.partial(_figures, plane, points.count))
        modes = {name: node_of(mode) for name, mode in model.failure.items()}
        for name, mode in modes.items():
            columns[f"{name}.pf"], _, columns[f"{name}.beta"] = figures(mode).copy()
        if (system := node_of(model.system)) in (events := set(modes.values())):
            whole = figures(system).copy()
        else:
            whole = _with_beta(*independent_system(system, events, lambda n: (*figures(n)[:2],)))
    columns["pf"], columns["reliability"], columns["beta"] = whole
    unsettled = ~points.possible | np.isnan([whole[0], *(figures(m)[0] for m in events)]).any(
        axis=0
    )
    rows = np.flatnonzero(unsettled).tolist()
    for name, column in layout.columns([_row(work, points, row) for row in rows]).items():
        columns[name][rows] = column
    return work.labelled(layout, numbers, columns)


def _figures(plane: fosm.MeanPlane, count: int, condition: Node) -> np.ndarray:
    """Pf, the reliability and β of one limit, or of two opposite ones. NaN for anything else."""
    branches = margins.branches(condition, split=False)
    if not branches or len(branches) > 2 or any(len(branch) > 1 for branch in branches):
        return np.full((3, count), np.nan)
    betas, ways = [], []
    for (comparison,) in branches:
        value, changes = plane.linearise(comparison)
        scatter = plane.scatter(changes)
        sloping = (scatter > 0) & np.isfinite(scatter) & np.isfinite(value)
        betas.append(np.broadcast_to(np.where(sloping, value / scatter, np.nan), count))
        ways.append((changes / np.linalg.norm(changes, axis=0)).T)
    if len(betas) == 1:
        return np.array([ndtr(-betas[0]), ndtr(betas[0]), betas[0]])
    opposite = abs(ways[0] + ways[1]).max(axis=-1, initial=0) < 1e-9
    low, high = np.sort(np.where(opposite, betas, np.nan), axis=0)
    between = np.maximum(ndtr(low) - ndtr(-high), 0)
    return _with_beta(np.minimum(ndtr(-low) + ndtr(-high), 1), between)


def _with_beta(pf: np.ndarray, reliability: np.ndarray) -> np.ndarray:
    beta = np.where(pf < reliability, -ndtri(pf), ndtri(reliability))
    return np.array([pf, reliability, np.where(np.isfinite(beta), beta, np.nan)])


def _row(work: Work, points: Points, index: int) -> Row:
    try:
        solution = fosm.solve(points.model_at(index), work.options)
    except (InputError, AnalysisError) as error:
        return refusal(work, IMPOSSIBLE if isinstance(error, InputError) else NO_ANSWER, error)
    return row_of(solution.system, solution.modes, {}, 0, solution.warnings)
