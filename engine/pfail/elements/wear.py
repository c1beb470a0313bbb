"""Wear that grows in proportion to distance, at a rate that differs from part to part."""

import math

from pfail.elements.arguments import DEPTH, LENGTH, Kind, read, shown_in
from pfail.model import Expr, Value, like, node_of
from pfail.model.functions import where
from pfail.registry import register_function

_RATE = Kind('a depth per distance, like "0.02 µm/km"', "", unsigned=True)
_DISTANCE = Kind("a distance", "km", unsigned=True)


@register_function
def wear_depth(rate: Value, distance: Value, *, running_in: Value = 0) -> Expr:
    """The depth of wear after a distance: w₀ + rate·distance.

    Parameters
    ----------
    rate, distance : Value
        The wear per distance, such as "0.02 µm/km", and the distance.
    running_in : Value
        The depth w₀ that is lost at the start, during running-in.

    Returns
    -------
    Expr
        The depth, in µm if the arguments have units.
    """
    rate, distance, start = read(
        rate=(rate, _RATE), distance=(distance, _DISTANCE), running_in=(running_in, DEPTH)
    )
    return shown_in(start + rate * distance, "µm")


@register_function
def wear_life(rate: Value, allowance: Value, *, running_in: Value = 0) -> Expr:
    """The distance at which wear reaches its allowance: (allowance − w₀) / rate.

    Parameters
    ----------
    rate, running_in : Value
        As for `wear_depth`.
    allowance : Value
        The greatest allowed depth of wear.

    Returns
    -------
    Expr
        The distance, in km if the arguments have units. It is zero if running-in uses up the
        allowance, and otherwise infinite if there is no wear.
    """
    rate, allowance, start = read(
        rate=(rate, _RATE), allowance=(allowance, LENGTH), running_in=(running_in, DEPTH)
    )
    left = allowance - start
    # On bare nodes, so that a fixed rate of zero is not refused as a division by zero.
    life = where(rate > 0, like(left, node_of(left) / node_of(rate)), math.inf)
    return shown_in(where(left > 0, life, 0), "km")
