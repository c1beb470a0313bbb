"""The methods by name. Each is imported when it is asked for."""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING, Any

from pfail.execution.job import Executor
from pfail.methods.study import Plan, Study
from pfail.model.model import Model
from pfail.options import Options
from pfail.result import Result

if TYPE_CHECKING:
    from pfail.methods.analytic import Solution

ANALYTIC = ("fosm", "form", "sorm")
# Those whose samples are the population's own, each counting once.
COUNTING = ("mc", "lhs", "sobol")


def _module(method: str) -> Any:
    return importlib.import_module(f"pfail.methods.{'importance' if method == 'is' else method}")


def analyse(model: Model, options: Options, executor: Executor) -> Result:
    """The whole run of an analytic method."""
    from pfail.methods.analytic import analytic_result

    return analytic_result(model, options, executor, _module(options.method).solve)


def solve(model: Model, options: Options) -> Solution:
    """An analytic method's figures alone, with no sample beside them."""
    return _module(options.method).solve(model, options)


def make_plan(model: Model, options: Options, executor: Executor) -> Plan:
    """The first half of a sampling method. The plan names the method of the second."""
    return _module(options.method).plan(model, options, executor)


def make_study(model: Model, options: Options, plan: Plan) -> Study:
    return _module(plan.method).study(model, options, plan)
