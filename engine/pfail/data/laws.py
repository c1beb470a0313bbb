"""The scenario's laws as SciPy distributions, with their estimates from exact readings."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import optimize, stats

Point = Sequence[float] | np.ndarray


@dataclass(frozen=True)
class Law:
    """A law's parameters are a point, in the order of `keys`.

    `arguments` turns a point into SciPy's positional arguments. `scales` gives the change in each
    parameter that alters the law by about its own spread. `small_sample` is Stephens's factor on
    the Anderson–Darling statistic (Goodness-of-Fit Techniques, 1986, chapter 4).
    """

    name: str
    keys: tuple[str, ...]
    family: Any
    estimate: Callable[[np.ndarray], Point]
    arguments: Callable[..., Point]
    scales: Callable[..., Point]
    small_sample: Callable[[int], float] = lambda n: 1.0
    positive: bool = False
    bounded: bool = False

    def cdf(self, x: np.ndarray, point: Point) -> np.ndarray:
        return np.asarray(self.family.cdf(x, *self.arguments(*point)))

    def sf(self, x: np.ndarray, point: Point) -> np.ndarray:
        return np.asarray(self.family.sf(x, *self.arguments(*point)))

    def logpdf(self, x: np.ndarray, point: Point) -> np.ndarray:
        return np.asarray(self.family.logpdf(x, *self.arguments(*point)))

    def ppf(self, shares: np.ndarray, point: Point) -> np.ndarray:
        return np.asarray(self.family.ppf(shares, *self.arguments(*point)))

    def between(self, low: np.ndarray, high: np.ndarray, point: Point) -> np.ndarray:
        """The probability of each interval, from whichever tail keeps its digits."""
        ends = np.stack([low, high])
        below, above = self.cdf(ends, point), self.sf(ends, point)
        return np.where(below[0] < 0.5, below[1] - below[0], above[0] - above[1])


def _moments(values: np.ndarray) -> Point:
    return values.mean(), values.std()


def _gumbel(values: np.ndarray) -> Point:
    # Standardised, since SciPy's solver starts from a scale of 1.
    mean, std = _moments(values)
    loc, scale = stats.gumbel_r.fit((values - mean) / std)
    return mean + std * loc, std * scale


def _weibull(values: np.ndarray) -> Point:
    # −ln x is Gumbel. That fit holds up at the shapes of 10,000 that a machined size has.
    loc, scale = _gumbel(-np.log(values))
    return 1 / scale, math.exp(-loc)


def _triangular(values: np.ndarray) -> Point:
    """For given bounds the best mode is one of the readings, so only the bounds are searched."""
    span, count = values[-1] - values[0], len(values)
    ends = np.arange(min(count, 200))
    firsts = np.unique(np.r_[ends, count - 1 - ends, np.arange(0, count, count // 2000 + 1)])
    weights = np.diff(np.r_[firsts, count])
    x = np.add.reduceat((values - values[0]) / span, firsts) / weights

    def by_mode(margins: np.ndarray) -> np.ndarray:
        below, above = np.exp(np.clip(margins, -14, 5))
        up, down = np.log(x + below), np.log(1 - x + above)
        left = np.cumsum(weights * up) - np.cumsum(weights) * up
        right = np.cumsum((weights * down)[::-1])[::-1] - np.cumsum(weights[::-1])[::-1] * down
        return np.asarray(left + right - count * math.log(1 + below + above))

    usual = -0.5 * math.log(count)
    searches = [
        optimize.minimize(lambda m: -by_mode(m).max(), start, method="Nelder-Mead")
        for start in ((usual, usual), (usual - 6, usual), (usual, usual - 6))
    ]
    margins = min(searches, key=lambda search: search.fun).x
    below, above = np.exp(np.clip(margins, -14, 5))
    return values[0] + span * np.array([-below, x[by_mode(margins).argmax()], 1 + above])


def _normal_factor(n: int) -> float:
    return 1 + 0.75 / n + 2.25 / n**2


def _extreme_factor(n: int) -> float:
    return 1 + 0.2 / math.sqrt(n)


def _exponential_factor(n: int) -> float:
    return 1 + 0.6 / n


_ALL = (
    Law(
        "normal",
        ("mean", "std"),
        stats.norm,
        _moments,
        lambda mean, std: (mean, std),
        lambda mean, std: (std, std),
        _normal_factor,
    ),
    Law(
        "lognormal",
        ("log_mean", "log_std"),
        stats.lognorm,
        lambda values: _moments(np.log(values)),
        lambda log_mean, log_std: (log_std, 0, np.exp(log_mean)),
        lambda log_mean, log_std: (log_std, log_std),
        _normal_factor,
        positive=True,
    ),
    Law(
        "weibull",
        ("shape", "scale"),
        stats.weibull_min,
        _weibull,
        lambda shape, scale: (shape, 0, scale),
        lambda shape, scale: (shape, scale / shape),
        _extreme_factor,
        positive=True,
    ),
    Law(
        "gumbel",
        ("loc", "scale"),
        stats.gumbel_r,
        _gumbel,
        lambda loc, scale: (loc, scale),
        lambda loc, scale: (scale, scale),
        _extreme_factor,
    ),
    Law(
        "rayleigh",
        ("scale",),
        stats.rayleigh,
        lambda values: (math.sqrt(np.mean(values**2) / 2),),
        lambda scale: (0, scale),
        lambda scale: (scale,),
        _exponential_factor,
        positive=True,
    ),
    Law(
        "exponential",
        ("mean",),
        stats.expon,
        lambda values: (values.mean(),),
        lambda mean: (0, mean),
        lambda mean: (mean,),
        _exponential_factor,
        positive=True,
    ),
    Law(
        "uniform",
        ("low", "high"),
        stats.uniform,
        lambda values: (values[0], values[-1]),
        lambda low, high: (low, high - low),
        lambda low, high: (high - low, high - low),
        bounded=True,
    ),
    Law(
        "triangular",
        ("low", "mode", "high"),
        stats.triang,
        _triangular,
        lambda low, mode, high: (np.clip((mode - low) / (high - low), 0, 1), low, high - low),
        lambda low, mode, high: (high - low,) * 3,
        bounded=True,
    ),
)
LAWS = {law.name: law for law in _ALL}
