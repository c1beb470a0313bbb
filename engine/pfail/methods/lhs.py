"""Latin hypercube sampling, with an interval from independent hypercubes."""

from __future__ import annotations

import numpy as np

from pfail.execution.job import Executor
from pfail.methods.stratified import stratified_plan, stratified_study
from pfail.methods.study import Plan, Study
from pfail.model.model import Model
from pfail.options import Options
from pfail_kernels import native


def plan(model: Model, options: Options, executor: Executor) -> Plan:
    return stratified_plan("lhs", model, options)


def study(model: Model, options: Options, plan: Plan) -> Study:
    return stratified_study(model, options, plan, _arrange)


def _arrange(number: int, row: np.ndarray, choices: np.ndarray, count: int) -> None:
    native.kernel("strata", "latin", "FFiI")(row, choices, count, np.zeros(count, np.int64))
