"""The rows of a sweep by any method, a run for each point."""

from __future__ import annotations

import dataclasses
import functools
from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass
from typing import Any

import numpy as np

from pfail.driving import execute
from pfail.errors import AnalysisError, InputError
from pfail.execution.job import Executor
from pfail.execution.resources import Outage, Pool
from pfail.execution.threads import Threads
from pfail.methods import catalogue, plain
from pfail.methods.study import cap
from pfail.model import graph
from pfail.model.expr import node_of, unit_of
from pfail.model.model import Model, tidy
from pfail.options import Options
from pfail.sizing.grid import Grid
from pfail.sizing.layout import (
    IMPOSSIBLE,
    NO_ANSWER,
    Columns,
    Layout,
    Row,
    parameter_column,
    row_of,
)
from pfail.sizing.points import Points

# Without `samples`, plain sampling gives a point about this many nanoseconds of one core.
PATIENCE = 2e9


@dataclass(frozen=True)
class Work:
    """A sweep that is still to be computed. Every row follows from these three alone."""

    model: Model
    grid: Grid
    options: Options

    @property
    def layout(self) -> Layout:
        model, leaves = self.model, {node_of(self.model.parameters[n]) for n in self.grid.ranges}

        def follows(name: str) -> bool:
            nodes = graph.walk([node_of(model.parameters[name])], lambda n: n not in model._given)
            return name not in self.grid.ranges and not leaves.isdisjoint(nodes)

        names = [*self.grid.ranges, *filter(follows, model.parameters)]
        texts = [name for name in names if model.parameters[name].choices]
        outputs = [] if self.options.method == "fosm" else list(model.derived)
        return Layout(names, texts, list(model.failure), outputs)

    def points(self, numbers: np.ndarray, check: bool = True) -> Points:
        return Points(self.model, self.grid.settings(numbers), check=check)

    def labelled(self, layout: Layout, numbers: np.ndarray, columns: Columns) -> Columns:
        """The columns, with each point's number and parameters."""
        points, labels = self.points(numbers, check=False), {"point": numbers}
        for name in layout.parameters:
            parameter = self.model.parameters[name]
            if (values := points.settings.get(name)) is None:
                in_unit = points.values([node_of(parameter)])[0] / unit_of(parameter).factor
                values = np.array([tidy(value) for value in in_unit])
            if parameter.choices:
                values = np.array(parameter.choices, dtype=object)[values.astype(int)]
            labels[parameter_column(name)] = values
        return columns | labels

    def __reduce__(self) -> tuple[Any, ...]:
        from pfail.storage import models

        return _restored, (models.record(self.model), self.grid, self.options)


def _restored(record: Any, grid: Grid, options: Options) -> Work:
    from pfail.storage import models

    return Work(models.restore(record), grid, options)


def can_travel(model: Model) -> bool:
    """Whether a worker can build the model again. Python functions go only into compiled jobs."""
    from pfail.storage import models

    try:
        models.restore(models.record(model))
    except InputError:
        return False
    return True


def run_by_run(work: Work, numbers: np.ndarray, pool: Pool) -> Iterator[Columns]:
    """A thread takes whole points, unless they are long: then all share each one's samples."""
    options, layout = work.options, work.layout
    cost = plain.tallying(work.model, "plain")[1].kernel.cost
    if options.method in ("lhs", "sobol") and not options.samples:
        options = options.updated(
            {"samples": cap(options, 4 * cost, PATIENCE), "cov": options.target_cov}
        )
    sampling = options.method not in catalogue.ANALYTIC
    long = (options.samples or 0) * cost > 2 * PATIENCE or (options.cov or 1) < 0.002
    shared = (sampling and long) or not (isinstance(pool, Threads) or can_travel(work.model))
    # The first point compiles the kernels, which the others would only wait for.
    alone = len(numbers) if shared else isinstance(pool, Threads)
    for number in numbers[:alone].tolist():
        row = row_at(dataclasses.replace(work, options=options), number, pool)
        yield work.labelled(layout, np.array([number]), layout.columns([row]))
    rest, single = (
        numbers[alone:],
        dataclasses.replace(work, options=options.updated({"threads": 1})),
    )
    with closing(pool.map(functools.partial(row_at, single), rest.tolist())) as rows:
        for number, row in zip(rest, rows, strict=True):
            yield work.labelled(layout, np.array([number]), layout.columns([row]))


def row_at(work: Work, number: int, executor: Executor | None = None) -> Row:
    """A point that gives no answer says why, and is no error of the sweep's."""
    try:
        model = work.points(np.array([number]), check=False).model_at(0)
    except InputError as error:
        return refusal(work, IMPOSSIBLE, error)
    try:
        result = execute(model, work.options, executor or Threads(1))
    except Outage:
        raise
    except AnalysisError as error:
        return refusal(work, NO_ANSWER, error)
    warnings = [warning for warning in result.warnings if warning not in model._cautions()]
    return row_of(result, result.modes, result.outputs, result.samples, warnings)


def refusal(work: Work, status: str, error: Exception) -> Row:
    return {"status": status, "method": work.options.method, "message": str(error)}
