"""Random choices, and the search for a parameter that gives a problem its Pf."""

import math
from functools import cache

from scipy.optimize import brentq
from scipy.special import ndtri

from .distributions import gumbel, lognormal, normal, rounded, weibull


def log_uniform(rng, low, high):
    """With three digits, as an engineer would write it."""
    return float(f"{math.exp(rng.uniform(math.log(low), math.log(high))):.3g}")


def shares(rng, count):
    """Fractions that add up to 1. Each is at least 5 %."""
    weights = [rng.expovariate(1) for _ in range(count)]
    return [0.05 + (1 - 0.05 * count) * weight / sum(weights) for weight in weights]


def strength(rng, low=0.03, high=0.2):
    """A distribution near 1, with a cov between the bounds."""
    cov = log_uniform(rng, low, high)
    # A wide normal strength would be negative more often than the assembly fails.
    narrow = normal(1, min(cov, 0.09))
    return rng.choice([narrow, lognormal(1, cov), weibull(round(1.2 / cov, 1), 1)])


def load(rng, low=0.05, high=0.25):
    """A distribution with a mean of 1, and a cov between the bounds."""
    return rng.choice([normal, lognormal, gumbel])(1, log_uniform(rng, low, high))


def solve(build, pf, low, high):
    """The positive number for which `build` gives a problem with this Pf, to 1 %.

    If there is none between the bounds, it is the better bound.
    """

    @cache
    def miss(log):
        found = build(rounded(math.exp(log))).pf
        if abs(found / pf - 1) < 0.01:
            return 0
        # β is closer to linear in the parameter than Pf is.
        return ndtri(min(max(found, 1e-50), 1 - 1e-6)) - ndtri(pf)

    bounds = math.log(low), math.log(high)
    if miss(bounds[0]) * miss(bounds[1]) > 0:
        return rounded(math.exp(min(bounds, key=lambda log: abs(miss(log)))))
    return rounded(math.exp(brentq(miss, *bounds, xtol=1e-5)))


def fitted(build, pf, low, high):
    """The problem that `solve` finds."""
    return build(solve(build, pf, low, high))
