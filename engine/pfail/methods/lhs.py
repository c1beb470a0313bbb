"""Latin hypercube sampling (McKay, Beckman and Conover, Technometrics 21, 1979).

Point i of n has u = (π(i) + v) / n in each variable, where π is a random permutation and v is
uniform. So each of n equally likely strata gets one point. Pf is the mean over independent
hypercubes, and their scatter gives the interval.
"""

import numpy as np

from pfail.methods.common import Plan, Study
from pfail.methods.common.stratified import stratified_study
from pfail.methods.registry import register_stratified
from pfail.model import Model
from pfail.options import Options
from pfail_kernels import native


def study(model: Model, options: Options, plan: Plan) -> Study:
    return stratified_study(model, options, plan, _arrange)


def _arrange(number: int, row: np.ndarray, choices: np.ndarray, count: int) -> None:
    native.kernel("strata", "latin", "FFiI")(row, choices, count, np.zeros(count, np.int64))


METHOD = register_stratified("lhs", "Latin hypercube sampling", study, rank=5)
