"""Maximum likelihood for readings that a gauge has rounded."""

import math
from collections.abc import Callable

import numpy as np
import scipy

from pfail.data.sample import Sample
from pfail.distributions.fitting import Fitting
from pfail.errors import AnalysisError

# With more distinct readings than this, rounding moves the estimates by parts in a million.
_MOST_LEVELS = 2000


def minimize(cost: Callable[[np.ndarray], float], start: np.ndarray, size: float) -> np.ndarray:
    """The minimum near `start`. Nelder–Mead is used, as bounds put kinks in a likelihood."""

    def guarded(point: np.ndarray) -> float:
        value = cost(point)
        return value if math.isfinite(value) else 1e300

    simplex = start + size * np.vstack([np.zeros(len(start)), np.eye(len(start))])
    options = {"initial_simplex": simplex, "xatol": 1e-6, "fatol": 1e-6, "maxfev": 6000}
    with np.errstate(all="ignore"):
        search = scipy.optimize.minimize(guarded, start, method="Nelder-Mead", options=options)
    if not search.success or search.fun >= 1e300:
        raise AnalysisError("the search for the greatest likelihood did not converge")
    return np.asarray(search.x)


def maximum_likelihood(fitting: Fitting, sample: Sample) -> tuple[np.ndarray, float]:
    """The fitted parameters and their log-likelihood. Raises AnalysisError if there is no fit."""
    values = sample.values
    if fitting.positive:
        if values[0] < 0 or (values[0] == 0 and not sample.step):
            raise AnalysisError("it needs positive readings")
        values = np.where(values > 0, values, sample.step / 4)  # A zero is below half a step.
    point = np.array(fitting.estimate(values), float)
    if sample.step > 1e-3 * sample.std and len(sample.levels) <= _MOST_LEVELS:
        start, scales = point, np.array(fitting.scales(*point))
        moves = minimize(
            lambda z: -_rounded(fitting, sample, start + z * scales), np.zeros(len(start)), 0.05
        )
        point = start + moves * scales
        likelihood = _rounded(fitting, sample, point)
    else:
        likelihood = float(fitting.logpdf(values, point).sum())
    if not math.isfinite(likelihood):
        raise AnalysisError("some readings are too far out in its tail")
    return point, likelihood


def _rounded(fitting: Fitting, sample: Sample, point: np.ndarray) -> float:
    """The log-likelihood of intervals one step wide, scaled to compare with that of a density."""
    if min(fitting.scales(*point)) <= 0:
        return -math.inf
    half = sample.step / 2
    shares = fitting.between(sample.levels - half, sample.levels + half, point)
    logs = np.log(shares / sample.step)
    if (lost := shares < 1e-300).any():
        logs[lost] = fitting.logpdf(sample.levels[lost], point)
    return float(sample.counts @ logs)
