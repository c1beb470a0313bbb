"""A number with a unit, as a person types it: "57 mm", "2e5 MPa", "1,5 mm"."""

import math
import re

from pfail.errors import InputError, shorten
from pfail.model.units import Unit, parse_unit

NUMBER = r"(?:[0-9]+(?:_[0-9]+)*(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
_QUANTITY = re.compile(
    rf"\s*([-+]?)\s*([0-9]+(?:[.,][0-9]+)*,[0-9]+(?:\.[0-9]+)?(?:[eE][-+]?[0-9]+)?|{NUMBER}"
    r"|(?:inf|∞)\b|∞)\s*(.*)",
    re.DOTALL,
)


def split_quantity(text: str) -> tuple[float, str] | None:
    """The number that `text` starts with, and the rest of it. None if it starts otherwise."""
    if not (match := _QUANTITY.fullmatch(text.replace("−", "-"))):
        return None
    sign, digits, rest = match.groups()
    return (-1 if sign == "-" else 1) * parse_number(digits), rest.strip()


def parse_quantity(text: str) -> tuple[float, Unit]:
    """The number as written, and its unit."""
    if not (parts := split_quantity(text)):
        raise InputError(f'"{shorten(text)}" is not a number, or a number and a unit like "57 mm"')
    # A rate is written "5/km".
    return parts[0], parse_unit("1" * parts[1].startswith("/") + parts[1])


def parse_number(digits: str) -> float:
    if digits in ("inf", "∞"):
        return math.inf
    if "," in digits:
        if digits.count(",") > 1 or "." in digits:
            raise InputError(f'"{shorten(digits)}" is ambiguous: leave out thousands separators')
        if re.fullmatch(r"[1-9][0-9]{0,2},[0-9]{3}", digits):
            raise InputError(
                f'"{digits}" is ambiguous: the comma may be a thousands separator or a decimal '
                f"comma; write {digits.replace(',', '')} or {digits.replace(',', '.')}"
            )
    number = float(digits.replace(",", "."))
    if math.isinf(number):
        raise InputError(f"the number {shorten(digits)} is too large")
    return number


def format_quantity(value: float, unit: Unit, digits: int = 6) -> str:
    """An SI value, shown in `unit`."""
    return f"{value / unit.factor:.{digits}g} {unit.symbol}".rstrip()
