"""Sobol points under Owen's scrambling, with an interval from independent scramblings."""

from __future__ import annotations

import dataclasses
import functools

import numpy as np

from pfail.execution.job import Executor
from pfail.methods.stratified import stratified_plan, stratified_study
from pfail.methods.study import Plan, Study
from pfail.model.model import Model
from pfail.options import Options
from pfail_kernels import native


def plan(model: Model, options: Options, executor: Executor) -> Plan:
    """Takes the net's generators from SciPy, which has Joe and Kuo's direction numbers."""
    from scipy.stats import qmc

    sized = stratified_plan("sobol", model, options)
    bits = sized.settings["bits"]
    points = qmc.Sobol(max(len(model.variables), 1), scramble=False).random_base2(bits)
    generators = (points[2 ** np.arange(bits)].T * 2**bits).astype(int)
    return dataclasses.replace(sized, settings={"bits": bits, "generators": generators.tolist()})


def study(model: Model, options: Options, plan: Plan) -> Study:
    generators = np.array(plan.settings["generators"], dtype=np.int64)
    if ((generators < 0) | (generators >> generators.shape[1] > 0)).any():
        raise ValueError("the plan's generators do not fit its number of points")
    return stratified_study(model, options, plan, functools.partial(_arrange, generators))


def _arrange(
    generators: np.ndarray, number: int, row: np.ndarray, choices: np.ndarray, count: int
) -> None:
    bits = generators.shape[1]
    order, net = np.empty((2, 2**bits), np.int64)
    kernel = native.kernel("strata", "scrambled_net", "FFiIII")
    kernel(row, choices, bits, generators[number], order, net)
