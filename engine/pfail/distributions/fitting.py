"""How a family is fitted to readings. `pfail.data` does the fitting by this description."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy

from pfail.model import Distribution
from pfail.registry import DISTRIBUTIONS

Point = Sequence[float] | np.ndarray


@dataclass
class Fitting:
    """A family's parameters are a point, in the order of `keys`.

    `estimate` gives the point of greatest likelihood from sorted, exact readings. `scales` gives
    the change in each parameter that moves the distribution by about its own scatter. `arguments`
    turns a point into the positional arguments of `scipy.stats.<scipy_name>`, and `reported` into
    a scenario's keys, where those differ. `small_sample` is Stephens's factor on the
    Anderson–Darling statistic (Goodness-of-Fit Techniques, 1986, chapter 4). A `positive` family
    cannot fit a reading below 0. The first and last keys of a `bounded` one are its bounds.
    """

    scipy_name: str
    keys: tuple[str, ...]
    estimate: Callable[[np.ndarray], Point]
    scales: Callable[..., Point]
    arguments: Callable[..., Point] = lambda *point: point
    reported: Callable[..., dict[str, float]] | None = None
    small_sample: Callable[[int], float] = lambda n: 1.0
    positive: bool = False
    bounded: bool = False

    def __set_name__(self, owner: type[Distribution], attribute: str) -> None:
        self.name, self.key_units = owner.name, owner.key_units

    @property
    def family(self) -> Any:
        return getattr(scipy.stats, self.scipy_name)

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


def fittings() -> dict[str, Fitting]:
    """The `Fitting` of each distribution that can be fitted, by name."""
    return {name: kind.fitting for name, kind in DISTRIBUTIONS.items() if "fitting" in vars(kind)}


def sample_moments(values: np.ndarray) -> Point:
    return values.mean(), values.std()


def normal_factor(n: int) -> float:
    return 1 + 0.75 / n + 2.25 / n**2


def extreme_value_factor(n: int) -> float:
    return 1 + 0.2 / math.sqrt(n)


def exponential_factor(n: int) -> float:
    return 1 + 0.6 / n
