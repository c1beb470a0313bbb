"""A sweep that is still to be computed, and the rules that all its engines share.

An engine is a function of (task, numbers of points, pool) that yields tables of rows.
"""

from __future__ import annotations

import dataclasses
import functools
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from pfail.analyses.runner import execute
from pfail.analyses.sweep.columns import Columns, Row, SweepColumns, parameter_column, row_of
from pfail.analyses.sweep.grid import SweepGrid
from pfail.errors import AnalysisError, InputError, Outage
from pfail.execution import Executor, Threads
from pfail.methods.common import sample_limit
from pfail.methods.registry import method_named
from pfail.model import Model, ParameterSets, graph, node_of, unit_of
from pfail.model.model import given_of, tidy, warnings_of
from pfail.options import Options
from pfail.schema import IMPOSSIBLE, NO_ANSWER

# Without `samples`, crude Monte Carlo gives a point about this many nanoseconds of one core.
POINT_BUDGET = 2e9


@dataclass(frozen=True)
class SweepTask:
    """A sweep that is still to be computed. Every row follows from its three fields."""

    model: Model
    grid: SweepGrid
    options: Options

    @functools.cached_property
    def layout(self) -> SweepColumns:
        model, leaves = self.model, {node_of(self.model.parameters[n]) for n in self.grid.ranges}

        def follows(name: str) -> bool:
            root = node_of(model.parameters[name])
            nodes = graph.walk([root], lambda node: node not in given_of(model))
            return name not in self.grid.ranges and not leaves.isdisjoint(nodes)

        names = [*self.grid.ranges, *filter(follows, model.parameters)]
        texts = [name for name in names if model.parameters[name].choices]
        outputs = [] if method_named(self.options.method).at_means else list(model.derived)
        return SweepColumns(names, texts, list(model.failure), outputs)

    def points(self, numbers: np.ndarray, check: bool = True) -> ParameterSets:
        return ParameterSets(self.model, self.grid.settings(numbers), check=check)

    def labelled(self, numbers: np.ndarray, columns: Columns) -> Columns:
        """The columns, with each point's number and parameters."""
        points, labels = self.points(numbers, check=False), {"point": numbers}
        for name in self.layout.parameters:
            parameter = self.model.parameters[name]
            if (values := points.settings.get(name)) is None:
                in_unit = points.values([node_of(parameter)])[0] / unit_of(parameter).factor
                values = np.array([tidy(value) for value in in_unit])
            if parameter.choices:
                values = np.array(parameter.choices, dtype=object)[values.astype(int)]
            labels[parameter_column(name)] = values
        return columns | labels

    def table(self, rows: Mapping[int, Row]) -> Columns:
        """The table of some points' rows, by their numbers."""
        numbers = np.array(list(rows), dtype=int)
        return self.labelled(numbers, self.layout.columns(list(rows.values())))

    def limited(self, cost: float) -> SweepTask:
        """With the stopping rule of a point, for a method that counts samples of this `cost`."""
        samples = sample_limit(self.options, cost, POINT_BUDGET)
        return self.updated(samples=samples, cov=self.options.target_cov)

    def updated(self, **options: Any) -> SweepTask:
        return dataclasses.replace(self, options=self.options.updated(options))

    def row(self, number: int, analyse: Callable[[Model, Options], Row] | None = None) -> Row:
        """Compute one point separately: by a whole run, unless `analyse` is given.

        If the point is impossible or has no answer, its row says why, and the sweep continues.
        """
        try:
            model = self.points(np.array([number]), check=False).model_at(0)
        except InputError as error:
            return {"status": IMPOSSIBLE, "method": self.options.method, "message": str(error)}
        try:
            return (analyse or run_row)(model, self.options)
        except Outage:
            raise
        except AnalysisError as error:
            return {"status": NO_ANSWER, "method": self.options.method, "message": str(error)}


def run_row(model: Model, options: Options, executor: Executor | None = None) -> Row:
    """The warnings about the model itself are left to the sweep as a whole."""
    result = execute(model, options, executor or Threads(1))
    warnings = [warning for warning in result.warnings if warning not in warnings_of(model)]
    return row_of(result, result.modes, result.outputs, result.samples, warnings)
