"""Mistakes with speeds of rotation, which a check of dimensions cannot see.

rpm and Hz are both per second, so these rules use the unit that the user wrote. Those that return
a text give the cause and the fix, or "" if there is no mistake.
"""

import math
import re

from pfail.model import stored_input
from pfail.model.graph import Node
from pfail.model.units import DIMENSIONLESS, Dimension, Unit, parse_unit

_ANGULAR = re.compile(r"rp[ms]|revolutions_per|rad|deg(?:rees?)?\b|°(?![CF])")
_RPM = re.compile(r"\w*(?:rp[ms]|revolutions_per_\w+)")
_COUNTING = re.compile(r"Hz|hertz|cycle|min|\b(?:h|hrs?|hours?)\b")


def is_rate(dimension: Dimension) -> bool:
    return dimension == parse_unit("Hz").dimension


def is_angular(unit: Unit | None) -> bool:
    return unit is not None and bool(_ANGULAR.search(unit.symbol))


def is_rpm(unit: Unit | None) -> bool:
    return unit is not None and bool(_RPM.fullmatch(unit.symbol))


def counts_turns(unit: Unit) -> bool:
    """Whether `unit` is a rate that says if it is in radians or in cycles."""
    return is_rate(unit.dimension) and (
        is_angular(unit) or bool(re.search("Hz|hertz", unit.symbol))
    )


def has_pi(node: Node) -> bool:
    """Whether a product has a factor like π, 2π or π/30."""
    for _ in range(8):
        if node.op not in ("mul", "div"):
            break
        if node.op == "mul" and node.args[1].op == "const" and has_pi(node.args[1]):
            return True
        node = node.args[0]
    sixtieths = abs(node.payload) * 60 / math.pi if node.op == "const" else 0.0
    return 0.5 < sixtieths < 500 and abs(sixtieths - round(sixtieths)) < 1e-9


def mixed_rates(a: Unit | None, b: Unit | None) -> str:
    """25 Hz and 1500 rpm are one speed to an engineer, but 25/s and 157/s in SI."""
    if stored_input.is_being_read():
        return ""
    for turning, other in ((a, b), (b, a)):
        if not (turning and other and is_rate(turning.dimension) and is_rate(other.dimension)):
            break
        if is_angular(turning) and not is_angular(other) and _COUNTING.search(other.symbol):
            return (
                f"{turning.symbol} counts radians and {other.symbol} counts cycles, which differ "
                "by 2π; write both alike: 1500 rpm is 1500/min in turns"
            )
    return ""


def misused_rpm(factor: Node, unit: Unit | None, op: str, result: Dimension) -> str:
    """For a speed in rpm and a `factor` in `unit`, whose product or quotient is a `result`."""
    if stored_input.is_being_read():
        return ""
    # In other products a π may come from a circle's area, as in a bearing's friction torque.
    handbook = result in [parse_unit(symbol).dimension for symbol in ("1/s", "m/s", "W")]
    if op == "mul" and handbook and has_pi(factor):
        return (
            "rpm already holds the 2π, so power is torque * speed and velocity is radius * speed; "
            "if the π belongs here, write the speed in turns, like 1500/min, or in rad/s"
        )
    counts = result == (DIMENSIONLESS if op == "mul" else parse_unit("s").dimension)
    if counts and not is_angular(unit) and not has_pi(factor):
        return (
            "rpm counts radians, 2π to a turn; write the speed like 1500/min to count turns, "
            "or in rad/s for an angle"
        )
    return ""
