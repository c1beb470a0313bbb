"""Wear that grows in step with distance, at a rate that differs from part to part."""

import math

from pfail.elements.arguments import DEPTH, LENGTH, Kind, read, shown_in
from pfail.model import Expr, Value, like, node_of
from pfail.model.functions import where
from pfail.registry import register_function

_RATE = Kind('a depth per distance, like "0.02 µm/km"', "", unsigned=True)
_DISTANCE = Kind("a distance", "km", unsigned=True)


@register_function
def wear_depth(rate: Value, distance: Value, *, running_in: Value = 0) -> Expr:
    """w₀ + rate·distance, where w₀ is lost at once in running in."""
    rate, distance, start = read(
        rate=(rate, _RATE), distance=(distance, _DISTANCE), running_in=(running_in, DEPTH)
    )
    return shown_in(start + rate * distance, "µm")


@register_function
def wear_life(rate: Value, allowance: Value, *, running_in: Value = 0) -> Expr:
    """The distance (allowance − w₀) / rate: zero if none is left, and infinite with no wear."""
    rate, allowance, start = read(
        rate=(rate, _RATE), allowance=(allowance, LENGTH), running_in=(running_in, DEPTH)
    )
    left = allowance - start
    # On bare nodes, so that a fixed rate of zero is not refused as a division by zero.
    life = where(rate > 0, like(left, node_of(left) / node_of(rate)), math.inf)
    return shown_in(where(left > 0, life, 0), "km")
