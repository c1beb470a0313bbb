"""From a tally to an estimate with its 95 % interval."""

import functools
import math
from collections.abc import Callable
from typing import Any

import numpy as np
import scipy
from scipy.special import betainccinv, betaincinv

from pfail.execution import Count, Tally
from pfail.results import Estimate, estimate_of

_TAIL = 0.025
# With fewer events than this, a spread between randomisations is not worth trusting.
_FEW = 100


def binomial_cov(hits: int, samples: int) -> float:
    return math.sqrt((samples - hits) / (samples * hits)) if hits else math.inf


# A sweep asks for the same few counts again and again.
@functools.lru_cache(maxsize=4096)
def _clopper_pearson(hits: int, samples: int) -> tuple[float, float]:
    misses = samples - hits
    low = float(betaincinv(hits, misses + 1, _TAIL)) if hits else 0.0
    return low, float(betainccinv(hits + 1, misses, _TAIL)) if misses else 1.0


def binomial(method: str, hits: int, samples: int) -> Estimate:
    """With the exact interval of Clopper and Pearson."""
    cov, ends = binomial_cov(hits, samples) if hits else None, _clopper_pearson(hits, samples)
    pf, reliability = hits / samples, (samples - hits) / samples
    return estimate_of(method, pf, reliability, interval=ends, cov=cov, failures=hits)


def counted(method: str, count: Count, tally: Tally) -> Estimate:
    return binomial(method, count.hits, tally.samples)


def spread_cov(count: Count, tally: Tally) -> float:
    """The coefficient of variation, from the spread between the tally's independent units."""
    if tally.units < 2 or not count.weight:
        return math.inf
    excess = tally.samples * (count.squares / count.weight) / count.weight - 1
    return math.sqrt(max(excess, 0.0) / (tally.units - 1))


def randomised_cov(count: Count, tally: Tally) -> float:
    """As `spread_cov` for counts, which can agree in every randomisation yet be off by one."""
    if min(count.hits, tally.samples - count.hits) < _FEW or tally.units < 8:
        return binomial_cov(count.hits, tally.samples)
    return max(spread_cov(count, tally), math.sqrt(tally.units / 4) / count.hits)


def randomised(method: str, count: Count, tally: Tally) -> Estimate:
    cov = randomised_cov(count, tally)
    if cov == binomial_cov(count.hits, tally.samples):
        return binomial(method, count.hits, tally.samples)
    return _student(method, count.hits / tally.samples, cov, tally.units, count.hits)


def weighted(method: str, count: Count, tally: Tally) -> Estimate:
    """With no failure, or one unit, weights say nothing of the error: the interval is [0, 1]."""
    pf, cov = min(count.weight / tally.samples, 1.0), spread_cov(count, tally)
    if math.isinf(cov):
        return estimate_of(method, pf, interval=(0.0, 1.0), failures=count.hits)
    return _student(method, pf, cov, min(tally.units, count.hits + 1), count.hits)


def _student(method: str, pf: float, cov: float, units: int, hits: int) -> Estimate:
    """Symmetric in log Pf: a mean of positive weights is skewed to the right."""
    factor = math.exp(min(float(scipy.special.stdtrit(units - 1, 1 - _TAIL)) * cov, 700.0))
    interval = pf / factor, min(pf * factor, 1.0)
    return estimate_of(method, pf, interval=interval, cov=cov, failures=hits)


def jackknife(samples: np.ndarray, statistic: Callable[[np.ndarray], Any]) -> tuple[Any, Any]:
    """A statistic of the mean of independent rows, and half its 95 % interval."""
    count = len(samples)
    without = statistic((samples.sum(axis=0) - samples) / (count - 1))
    error = np.sqrt((count - 1) * without.var(axis=0))
    return statistic(samples.mean(axis=0)), scipy.special.stdtrit(count - 1, 1 - _TAIL) * error
