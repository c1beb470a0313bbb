"""The empirical distribution: linear between the readings, with no values beyond them."""

import itertools
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from pfail.model import Bounds, Distribution, Node, constant, expr, make, parse_unit
from pfail.registry import register_distribution
from pfail_kernels.layout import UNIFORM

# Each knot is a few operations in the compiled model.
MOST_KNOTS = 130


def knots(readings: np.ndarray) -> tuple[list[float], list[float]]:
    """Shares and values of the quantile function, which puts the i-th reading at (i − ½)/n.

    A larger sample is reduced to the MOST_KNOTS knots that follow it most closely.
    """
    ordered = np.sort(readings)
    shares = np.r_[0, (np.arange(len(ordered)) + 0.5) / len(ordered), 1]
    values = np.r_[ordered[0], ordered, ordered[-1]]
    kept, errors = [0, len(values) - 1], np.zeros(len(values))
    spans = [(kept[0], kept[1])]
    while len(kept) < MOST_KNOTS:
        for first, last in spans:
            span, ends = slice(first, last + 1), [first, last]
            line = np.interp(shares[span], shares[ends], values[ends])
            errors[span] = np.abs(values[span] - line)
        worst = int(errors.argmax())
        if errors[worst] == 0:
            break
        place = int(np.searchsorted(kept, worst))
        spans = [(kept[place - 1], worst), (worst, kept[place])]
        kept.insert(place, worst)
    return shares[kept].tolist(), values[kept].tolist()


@register_distribution
class Empirical(Distribution):
    """The quantile function through `shares`, from 0 to 1, and `values` in `unit`."""

    name = "empirical"
    variate = UNIFORM
    needs_data = True

    def __init__(
        self,
        shares: Sequence[float],
        values: Sequence[float],
        unit: str = "",
        *,
        truncate: Bounds = None,
    ) -> None:
        scale = parse_unit(unit)
        low, high = (expr.quantity(values[end], scale) for end in (0, -1))
        super().__init__(truncate, low=low, high=high)
        self.knots = self._shares, self._values = np.array(shares), np.array(values) * scale.factor

    @classmethod
    def restored(cls, arguments: Mapping[str, Any], unit: str, knots: Any) -> Distribution:
        ends = [arguments[end].value(unit) for end in ("low", "high")]
        table = cls(knots[0], ends, unit, truncate=arguments.get("truncate"))
        # The stored values are in SI, which a change of units would round.
        table.knots = table._shares, table._values = np.array(knots[0]), np.array(knots[1])
        return table

    def _forward(self, base: Node) -> Node:
        return _interpolate(base, self._shares, self._values)

    def _backward(self, x: Node) -> Node:
        low, high = self._node("low"), self._node("high")
        inside = _interpolate(x, self._values, self._shares)
        return make("where", x < low, 0, make("where", x < high, inside, 1))

    def _exact_moments(self) -> tuple[Node, Node]:
        weights, middles = np.diff(self._shares), (self._values[:-1] + self._values[1:]) / 2
        mean = float(weights @ middles)
        variance = float(weights @ ((middles - mean) ** 2 + np.diff(self._values) ** 2 / 12))
        return constant(mean), constant(variance**0.5)


def _interpolate(x: Node, xs: np.ndarray, ys: np.ndarray) -> Node:
    """Linear interpolation as a balanced tree of choices, which compiles and has a derivative."""
    points = zip(xs.tolist(), ys.tolist(), strict=True)
    pieces = [
        (x0, make("fma", x - x0, (y1 - y0) / (x1 - x0), y0) if y1 > y0 else constant(y0))
        for (x0, y0), (x1, y1) in itertools.pairwise(points)
        if x1 > x0
    ]

    def choose(among: list[tuple[float, Node]]) -> Node:
        if len(among) == 1:
            return among[0][1]
        half = len(among) // 2
        return make("where", x < among[half][0], choose(among[:half]), choose(among[half:]))

    return choose(pieces)
