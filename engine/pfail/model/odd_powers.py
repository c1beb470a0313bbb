"""Fractional powers of a value with a unit, as in an empirical formula like 2.67·Sut^-0.265.

Such a power is right if another factor cancels its unit. So it is only noted where it is written,
and reported if it later causes a mismatch of dimensions.
"""

import re

from pfail.errors import shorten
from pfail.model.units import Dimension, Unit, parse_unit


def is_odd(dimension: Dimension | None) -> bool:
    return any(power.denominator > 1 for power in dimension or ())


def note(label: str, unit: Unit, power: float) -> tuple[str, ...]:
    """The cause and the fix for this power of a value, if it should give a mismatch."""
    # The root of a length is usual in fracture mechanics, so the mistake is more likely elsewhere.
    if unit.dimension == parse_unit("m").dimension and power * 2 % 1 == 0:
        return ()
    base = shorten(label or "x")
    base = base if re.fullmatch(r"\w+|\([^()]*\)", base) else f"({base})"
    symbol = unit.symbol if unit.symbol.isalpha() else f"({unit.symbol})"
    return (
        f"{base}^{power:g} has the unit {symbol}^{power:g}, which does not cancel; an empirical "
        f"formula needs a pure number, so write ({base} / 1 {unit.symbol})^{power:g}, with the "
        "unit that the formula was made for",
    )
