"""Quasi-Monte Carlo on Sobol points, with Owen's nested scrambling (1995).

Each scrambling of the first 2^m points gives an unbiased k / 2^m. Pf is the mean over independent
scramblings, and their scatter gives the interval. The Sobol indices are in `analyses/sensitivity`.
"""

import dataclasses
import functools

import numpy as np
import scipy

from pfail.execution import Executor
from pfail.methods.common import Plan, Study
from pfail.methods.common.stratified import stratified_plan, stratified_study
from pfail.methods.registry import register_stratified
from pfail.model import Model
from pfail.options import Options
from pfail_kernels import native


def plan(model: Model, options: Options, executor: Executor) -> Plan:
    """Takes the net's generators from SciPy, which has Joe and Kuo's direction numbers."""
    sized = stratified_plan(model, options, executor)
    bits = sized.settings["bits"]
    points = scipy.stats.qmc.Sobol(max(len(model.variables), 1), scramble=False).random_base2(bits)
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


METHOD = register_stratified("sobol", "scrambled Sobol sampling", study, plan, rank=6)
