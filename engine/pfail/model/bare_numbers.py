"""Numbers written with no unit. Beside degrees or percent they pass any check of dimensions."""

import re

from pfail.errors import InputError, shorten
from pfail.model.expr import Expr, chosen_unit, describe, label_of, node_of, quantity, unit_of
from pfail.model.quantity import NUMBER
from pfail.model.rotation import has_pi, is_angular
from pfail.model.units import DIMENSIONLESS, PLAIN, Unit


def is_scaled(unit: Unit) -> bool:
    return unit.dimension == DIMENSIONLESS and unit.factor != 1


def is_constant(value: Expr) -> bool:
    return node_of(value).op == "const" and unit_of(value) == PLAIN


def is_bare(value: Expr) -> bool:
    """Whether this was written as one number with no unit, other than 0, inf or a multiple of π."""
    written = re.fullmatch(rf"[-+−]?\s*{NUMBER}", label_of(value).replace(",", "."))
    # Python's math.tau arrives as a number, but is certainly in radians.
    unitless = is_constant(value) and node_of(value).payload != 0 and not has_pi(node_of(value))
    return bool(written) and unitless


def is_bare_parameter(value: Expr) -> bool:
    return node_of(value).op == "parameter" and not chosen_unit(value)


def in_unit(constant: Expr, unit: Unit) -> Expr:
    """A constant with no unit of its own, read in `unit`."""
    number, text = node_of(constant).payload, label_of(constant)
    if is_scaled(unit) and re.search(r"[*/(π]|pi", text):
        raise InputError(
            f'"{shorten(text)}" is ambiguous, as a bare number here is in {unit.symbol}: give it '
            f"a unit, as in 45 {unit.symbol}" + " or pi/4 * rad" * is_angular(unit)
        )
    return quantity(number, unit, text)


def check_operands(a: Expr, sign: str, b: Expr) -> None:
    """Beside "30 deg", a bare 2 that is added or compared is two radians."""
    if sign == "**" and node_of(a).equals(10) and node_of(b).op == "const" and chosen_unit(b):
        raise InputError(f"the unit of {label_of(b)} is in the exponent; write it like 2.1e5 MPa")
    for value, other in ((a, b), (b, a)) if sign[0] in "+-<>=!" else ():
        if not (is_scaled(unit := unit_of(other)) and is_bare(value)):
            continue
        # "1 + 5 %" and "share < 0.9" are not ambiguous.
        if is_angular(unit) or abs(node_of(value).payload) > 1:
            text, meant = label_of(value), node_of(value).payload / unit.factor
            raise InputError(
                f"beside {describe(other)}, a bare {text} is {meant:g} {unit.symbol}; write its "
                f"unit, as in {text} {unit.symbol}"
            )
