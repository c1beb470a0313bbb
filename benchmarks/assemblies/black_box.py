"""A series system inside a Python function, where pfail cannot see its structure."""

import math

import numpy as np
from scipy.special import ndtr

import pfail

from .distributions import STANDARD
from .problem import Problem, numbered


def least_margin(*x):
    """A deflection from 32 loads, and two groups of four anchors that each fail only together."""
    deflection = 0.05 - 0.01 * np.sum(x[:32], axis=0) / math.sqrt(32)
    anchors = [5e4 + 2e4 * np.max(group, axis=0) - 6e3 for group in (x[32:36], x[36:])]
    return np.min([deflection, *anchors], axis=0)


class _BlackBox(Problem):
    """Its text has only the variables: a scenario cannot call a function."""

    def model(self):
        variables = (pfail.Variable(name, pfail.Normal(0, 1)) for name in self.variables)
        return pfail.Model({"g": pfail.call(least_margin, *variables) < 0})


BLACK_BOX = _BlackBox(
    numbered("x", [STANDARD] * 40),
    {},
    lambda: 1 - ndtr(5) * (1 - ndtr(-2.2) ** 4) ** 2,
    1e-9,
    name="black_box40",
    family="series",
)
