"""Interference fits of ISO 286 on the hole basis: H5 to H8 with p5 to x8, up to 500 mm.

The figures are those on which WaldekS710/isoFits and rubensdmd/mechanical_fits agree. The standard
itself was not seen.
"""

import math
import re
from collections.abc import Callable, Container
from typing import Any

import numpy as np

from pfail.elements.arguments import SIZE, described, has_unit, read
from pfail.errors import InputError, shorten
from pfail.model import Expr, Node, Value, constant, like, make, node_of
from pfail.model.functions import require
from pfail.registry import stored_call

# A column holds for sizes above the one before it, up to its own, in mm. Below the sizes, in µm:
# the width of each tolerance grade, and the lower deviation of each shaft letter.
_FIGURES = """
    up_to   3   6  10  14  18  24  30  40  50  65  80 100 120
    IT5     4   5   6   8   8   9   9  11  11  13  13  15  15
    IT6     6   8   9  11  11  13  13  16  16  19  19  22  22
    IT7    10  12  15  18  18  21  21  25  25  30  30  35  35
    IT8    14  18  22  27  27  33  33  39  39  46  46  54  54
    p       6  12  15  18  18  22  22  26  26  32  32  37  37
    r      10  15  19  23  23  28  28  34  34  41  43  51  54
    s      14  19  23  28  28  35  35  43  43  53  59  71  79
    t       -   -   -   -   -   -  41  48  54  66  75  91 104
    u      18  23  28  33  33  41  48  60  70  87 102 124 144
    x      20  28  34  40  45  54  64  80  97 122 146 178 210

    up_to 140 160 180 200 225 250 280 315 355 400 450 500
    IT5    18  18  18  20  20  20  23  23  25  25  27  27
    IT6    25  25  25  29  29  29  32  32  36  36  40  40
    IT7    40  40  40  46  46  46  52  52  57  57  63  63
    IT8    63  63  63  72  72  72  81  81  89  89  97  97
    p      43  43  43  50  50  50  56  56  62  62  68  68
    r      63  65  68  77  80  84  94  98 108 114 126 132
    s      92 100 108 122 130 140 158 170 190 208 232 252
    t     122 134 146 166 180 196 218 240 268 294 330 360
    u     170 190 210 236 258 284 315 350 390 435 490 540
    x     248 280 310 350 385 425 475 525 590 660 740 820
"""
_GRADES, _LETTERS = "5678", "prstux"
FITS = tuple(f"H{hole}/{x}{shaft}" for hole in _GRADES for x in _LETTERS for shaft in _GRADES)
_DESIGNATION = re.compile(r"\s*([A-Za-z]{1,2}\d{1,2})\s*/\s*([A-Za-z]{1,2}\d{1,2})\s*")

Band = tuple[Expr, Expr]


def position(fit: str) -> int:
    """The index of a designation in FITS."""
    if (fit := "".join(fit.split())) not in FITS:
        raise InputError(
            f'the fit "{shorten(fit)}" is not among those of ISO 286 that pfail has: a hole H5 to '
            'H8 with a shaft p, r, s, t, u or x of grade 5 to 8, written like "H7/s6"'
        )
    return FITS.index(fit)


def bands(fit: Expr | str, size: Value) -> tuple[Band, Band]:
    """The (lower, upper) deviations of the shaft and of the hole, at a nominal size."""
    index = _index(fit)
    (size,) = read(size=(size, SIZE))
    if not has_unit(size):
        raise InputError('size must have a unit, like "50 mm": the standard\'s table is in mm')
    if node_of(size).random:
        raise InputError("size is the nominal size, and cannot depend on a random variable")
    tabled = make("call", node_of(size), payload=_millimetres)
    message = "the table of ISO 286 fits ends at 500 mm"
    size = require(size, Expr(tabled, None) <= _TABLE["up_to"][-1], message, size=size)

    def looked_up(column: Callable[[Any, Any], Any]) -> Expr:
        return like(size, make("call", index, node_of(size), payload=column)).to("µm")

    low, shaft, hole = map(looked_up, (_deviation, _shaft_width, _hole_width))
    message = "ISO 286 defines no shaft t up to 24 mm: use u"
    low = require(low, low < math.inf, message, size=size)
    return (low, low + shaft), (like(hole, constant(0)), hole)


def _index(fit: object) -> Node:
    if isinstance(fit, str):
        return constant(position(fit))
    if isinstance(fit, Expr):
        node = node_of(fit)
        if node.op == "parameter" and node.payload.symbol.choices == FITS:
            return node
    given = described(fit)
    raise InputError(f'fit must be a text like "H7/s6", or a parameter that is one, not {given}')


def _read_table() -> dict[str, list[float]]:
    """Each row by its name. What the standard does not define is infinite."""
    table: dict[str, list[float]] = {}
    for name, *cells in filter(None, map(str.split, _FIGURES.splitlines())):
        table.setdefault(name, []).extend(math.inf if c == "-" else float(c) for c in cells)
    return table


_TABLE = _read_table()


@stored_call("millimetres")
def _millimetres(size: np.ndarray) -> np.ndarray:
    # Without this, the rounding error of a unit conversion could move 50 mm to the next column.
    return np.round(size * 1e3, 9)


def _look_up(row: Callable[[str], str], index: np.ndarray, size: np.ndarray) -> np.ndarray:
    """In metres, the figure for each fit and size, from the `row` that the fit names."""
    figures = np.array([[*_TABLE[row(fit)], math.nan] for fit in FITS])
    known = np.isin(index, range(len(FITS)))
    column = np.searchsorted(_TABLE["up_to"], _millimetres(size))
    return np.where(known, figures[np.where(known, index, 0).astype(int), column] * 1e-6, math.nan)


@stored_call("fit deviation")
def _deviation(index: np.ndarray, size: np.ndarray) -> np.ndarray:
    return _look_up(lambda fit: fit[3], index, size)


@stored_call("fit shaft width")
def _shaft_width(index: np.ndarray, size: np.ndarray) -> np.ndarray:
    return _look_up(lambda fit: f"IT{fit[4]}", index, size)


@stored_call("fit hole width")
def _hole_width(index: np.ndarray, size: np.ndarray) -> np.ndarray:
    return _look_up(lambda fit: f"IT{fit[1]}", index, size)


def choices_for(value: object, names: Container[str] = ()) -> tuple[str, ...]:
    """All the fits if `value` is written like a fit, and none if it is a quantity.

    `names` are the scenario's own: "H1/d2" is a ratio where either word is one of them.
    """
    match = _DESIGNATION.fullmatch(value) if isinstance(value, str) else None
    if not match or any(word in names for word in match.groups()):
        return ()
    position(match[0])  # Refuses a fit that is not in the table.
    return FITS
