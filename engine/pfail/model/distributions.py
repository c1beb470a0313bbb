"""The distributions that a scenario can name. Each takes `truncate=(low, high)`."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from pfail.model.expr import Value
from pfail.model.graph import Node, constant, make
from pfail.model.law import Bounds, Distribution
from pfail.model.units import parse_unit
from pfail_kernels.layout import EXPONENTIAL, UNIFORM

Optional = Value | None
_MOMENTS = ("mean std", "mean cov")


class _Gaussian(Distribution):
    _mean: Node
    _std: Node

    def _forward(self, base: Node) -> Node:
        return make("fma", base, self._std, self._mean)

    def _backward(self, x: Node) -> Node:
        return (x - self._mean) / self._std

    def _exact_moments(self) -> tuple[Node, Node]:
        return self._mean, self._std


class Normal(_Gaussian):
    """`mean` with `std` or `cov`."""

    name = "normal"

    def __init__(
        self, mean: Value, std: Optional = None, *, cov: Optional = None, truncate: Bounds = None
    ) -> None:
        super().__init__({"mean": mean, "std": std}, {"cov": cov}, truncate)
        self._given(*_MOMENTS)
        self._mean, self._std = self._node("mean"), self._spread()


class Tolerance(_Gaussian):
    """A normal law centred in the band from `low` to `high`, which spans ±3σ."""

    name = "tolerance"

    def __init__(self, low: Value, high: Value, *, truncate: Bounds = None) -> None:
        super().__init__({"low": low, "high": high}, {}, truncate)
        self._ordered("low", "high")
        start, end = self._node("low"), self._node("high")
        self._mean, self._std = (start + end) / 2, (end - start) / 6


class Lognormal(Distribution):
    """`mean` with `std` or `cov`, of the variable itself; or `log_mean` and `log_std`.

    The latter are those of the natural logarithm of the variable's number in `unit`.
    """

    name = "lognormal"

    def __init__(
        self,
        mean: Optional = None,
        std: Optional = None,
        *,
        cov: Optional = None,
        log_mean: Optional = None,
        log_std: Optional = None,
        unit: str = "",
        truncate: Bounds = None,
    ) -> None:
        one = f"1 {unit}" if log_mean is not None else None
        plain = {"cov": cov, "log_mean": log_mean, "log_std": log_std}
        super().__init__({"unit": one, "mean": mean, "std": std}, plain, truncate)
        self.arguments.pop("unit", None)
        if self._given(*_MOMENTS, "log_mean log_std") in _MOMENTS:
            centre = self._positive("mean")
            variance = make("log1p", (self._spread() / centre) ** 2)
            self._median, self._sigma = centre * make("exp", -variance / 2), variance**0.5
        else:
            self._median = make("exp", self._node("log_mean")) * parse_unit(unit).factor
            self._sigma = self._not_negative("log_std")

    def _forward(self, base: Node) -> Node:
        return self._median * make("exp", base * self._sigma)

    def _backward(self, x: Node) -> Node:
        return make("log", make("max", x, 0) / self._median) / self._sigma

    def _exact_moments(self) -> tuple[Node, Node]:
        mean = self._median * make("exp", self._sigma**2 / 2)
        return mean, mean * make("expm1", self._sigma**2) ** 0.5


class Rayleigh(Distribution):
    """`scale`, which is the mode, or `mean`."""

    name = "rayleigh"
    _base = EXPONENTIAL

    def __init__(
        self, scale: Optional = None, *, mean: Optional = None, truncate: Bounds = None
    ) -> None:
        super().__init__({"scale": scale, "mean": mean}, {}, truncate)
        key = self._given("scale", "mean")
        self._size = self._not_negative(key) * math.sqrt(2 if key == "scale" else 4 / math.pi)

    def _forward(self, base: Node) -> Node:
        return self._size * base**0.5

    def _backward(self, x: Node) -> Node:
        return (make("max", x, 0) / self._size) ** 2


class Uniform(Distribution):
    """Equally likely anywhere from `low` to `high`."""

    name = "uniform"
    _base = UNIFORM

    def __init__(self, low: Value, high: Value, *, truncate: Bounds = None) -> None:
        super().__init__({"low": low, "high": high}, {}, truncate)
        self._ordered("low", "high")
        self._low, self._width = self._node("low"), self._node("high") - self._node("low")

    def _forward(self, base: Node) -> Node:
        return make("fma", base, self._width, self._low)

    def _backward(self, x: Node) -> Node:
        return make("min", make("max", (x - self._low) / self._width, 0), 1)

    def _exact_moments(self) -> tuple[Node, Node]:
        return self._low + self._width / 2, self._width / math.sqrt(12)


class Phase(Uniform):
    """An angle in radians, uniform on [0, 2π)."""

    name = "phase"

    def __init__(self, *, truncate: Bounds = None) -> None:
        super().__init__(0.0, math.tau, truncate=truncate)


class Gumbel(Distribution):
    """The law of maxima: `mean` with `std` or `cov`; or `loc` and `scale`."""

    name = "gumbel"
    _base = EXPONENTIAL
    _falling = True

    def __init__(
        self,
        mean: Optional = None,
        std: Optional = None,
        *,
        cov: Optional = None,
        loc: Optional = None,
        scale: Optional = None,
        truncate: Bounds = None,
    ) -> None:
        sized = {"mean": mean, "std": std, "loc": loc, "scale": scale}
        super().__init__(sized, {"cov": cov}, truncate)
        if self._given(*_MOMENTS, "loc scale") in _MOMENTS:
            self._scale = self._spread() * (math.sqrt(6) / math.pi)
            self._loc = self._node("mean") - np.euler_gamma * self._scale
        else:
            self._loc, self._scale = self._node("loc"), self._not_negative("scale")

    def _forward(self, base: Node) -> Node:
        return make("fma", make("log", base), -self._scale, self._loc)

    def _backward(self, x: Node) -> Node:
        return make("exp", (self._loc - x) / self._scale)


class Weibull(Distribution):
    """`shape` and `scale`, with an optional lower limit `loc`; or `mean` with `std` or `cov`."""

    name = "weibull"
    _base = EXPONENTIAL

    def __init__(
        self,
        *,
        shape: Optional = None,
        scale: Optional = None,
        loc: Optional = None,
        mean: Optional = None,
        std: Optional = None,
        cov: Optional = None,
        truncate: Bounds = None,
    ) -> None:
        sized = {"scale": scale, "loc": loc, "mean": mean, "std": std}
        super().__init__(sized, {"shape": shape, "cov": cov}, truncate)
        self._loc = constant(0) if loc is None else self._node("loc")
        if self._given("shape scale", "shape scale loc", *_MOMENTS) in _MOMENTS:
            centre = self._positive("mean")
            self._power = make("call", self._spread() / centre, payload=_weibull_power)
            self._scale = centre / make("call", 1 + self._power, payload=_gamma)
        else:
            self._power, self._scale = 1 / self._positive("shape"), self._positive("scale")

    def _forward(self, base: Node) -> Node:
        return make("fma", make("exp", make("log", base) * self._power), self._scale, self._loc)

    def _backward(self, x: Node) -> Node:
        return (make("max", x - self._loc, 0) / self._scale) ** (1 / self._power)


class Exponential(Distribution):
    """Starts at 0, and has the given `mean`."""

    name = "exponential"
    _base = EXPONENTIAL

    def __init__(self, mean: Value, *, truncate: Bounds = None) -> None:
        super().__init__({"mean": mean}, {}, truncate)
        self._mean = self._positive("mean")

    def _forward(self, base: Node) -> Node:
        return base * self._mean

    def _backward(self, x: Node) -> Node:
        return make("max", x, 0) / self._mean


class Triangular(Distribution):
    """From `low` to `high`, most likely at `mode`."""

    name = "triangular"
    _base = UNIFORM

    def __init__(self, low: Value, mode: Value, high: Value, *, truncate: Bounds = None) -> None:
        super().__init__({"low": low, "mode": mode, "high": high}, {}, truncate)
        self._ordered("low", "high", strictly=True)
        self._ordered("low", "mode")
        self._ordered("mode", "high")
        self._low, self._mode, self._high = map(self._node, ("low", "mode", "high"))
        self._width = self._high - self._low
        self._left = self._width * (self._mode - self._low)
        self._right = self._width * (self._high - self._mode)

    def _forward(self, base: Node) -> Node:
        rising = base < (self._mode - self._low) / self._width
        reach = make("where", rising, base * self._left, make("max", 1 - base, 0) * self._right)
        return make("where", rising, self._low + reach**0.5, self._high - reach**0.5)

    def _backward(self, x: Node) -> Node:
        below = make("where", x > self._low, (x - self._low) ** 2 / self._left, 0)
        above = make("where", x < self._high, (self._high - x) ** 2 / self._right, 0)
        return make("where", x < self._mode, below, 1 - above)

    def _exact_moments(self) -> tuple[Node, Node]:
        rise, fall = self._mode - self._low, self._high - self._mode
        return self._mode + (fall - rise) / 3, ((self._width**2 - rise * fall) / 18) ** 0.5


def _gamma(x: np.ndarray) -> Any:
    from scipy import special

    return special.gamma(x)


def _weibull_power(cov: np.ndarray) -> np.ndarray:
    """1/shape of the Weibull law with this coefficient of variation, by bisection on its log."""
    from scipy import special

    low, high = np.full_like(cov, -30.0), np.full_like(cov, 5.0)
    for _ in range(56):
        middle = (low + high) / 2
        t = np.exp(middle)
        # The two gammas cancel for small t: there, use the series of their difference.
        series = t * t * (special.zeta(2) - t * (2 * special.zeta(3) - t * 3.5 * special.zeta(4)))
        level = np.where(t < 2e-4, series, special.gammaln(1 + 2 * t) - 2 * special.gammaln(1 + t))
        over = level > np.log1p(cov * cov)
        low, high = np.where(over, low, middle), np.where(over, middle, high)
    return np.exp(high)


BY_NAME: dict[str, type[Distribution]] = {
    law.name: law
    for law in (
        Normal,
        Lognormal,
        Rayleigh,
        Uniform,
        Phase,
        Tolerance,
        Gumbel,
        Weibull,
        Exponential,
        Triangular,
    )
}
