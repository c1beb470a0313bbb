"""The upper tail of a sum of independent terms, by convolution on a lattice.

The convolution is direct. An FFT has an absolute error of 1e-16, and would lose the far tail.
"""

import math
from functools import reduce

import numpy as np

POINTS = 2000


def upper_tail(terms):
    """P(sum > 0). A term is (values, weights, count): so many copies of a discrete variable."""
    terms = [(values, weights, count, values @ weights) for values, weights, count in terms]
    level = -sum(count * mean for *_, count, mean in terms)
    std = math.sqrt(sum(count * ((x - mean) ** 2 @ w) for x, w, count, mean in terms))
    if level < -5 * std:
        return 1.0
    # The terms are centred. A partial sum beyond the end of the lattice stays above the level.
    step = (max(level, 0) + 20 * std) / POINTS
    zero = math.ceil(10 * std / step) + 2

    def add(first, second):
        full = np.convolve(first, second)
        masses = full[zero : zero + POINTS]
        masses[-1] += full[zero + POINTS :].sum()
        return np.where(abs(masses) > 1e-60, masses, 0)  # Subnormal numbers are slow.

    def repeat(masses, count):
        if count == 1:
            return masses
        even = repeat(add(masses, masses), count // 2)
        return add(even, masses) if count % 2 else even

    masses = reduce(
        add, (repeat(_lattice(zero + (x - mean) / step, w), count) for x, w, count, mean in terms)
    )
    # The midpoint rule with its end correction gives the tail halfway between two points.
    tails = np.cumsum(masses[:0:-1])[::-1] - np.diff(masses) / 24
    logs = np.log(np.maximum(tails, 1e-300))
    return math.exp(np.interp(zero + level / step - 0.5, np.arange(POINTS - 1), logs))


def _lattice(positions, weights):
    """Share each weight among three points so that its mean and variance are kept."""
    positions = np.clip(positions, 1, POINTS - 2)
    nearest = np.rint(positions).astype(int)
    offset = positions - nearest
    total, first, second = (
        np.bincount(nearest, moment, POINTS)
        for moment in (weights, weights * offset, weights * offset**2)
    )
    return total - second + np.roll(second + first, 1) / 2 + np.roll(second - first, -1) / 2
