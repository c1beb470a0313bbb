"""Arithmetic that needs an absolute temperature, applied to one in degC or degF.

A value in degrees is a temperature or a difference, and only a difference can be a divisor. The
graph shows which it is: a named value is a temperature unless its name says otherwise, and a
temperature minus another is a difference. The functions that return a text give the cause and the
fix, or "" if there is no mistake.
"""

import re
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

from pfail.model import graph
from pfail.model.graph import Node
from pfail.model.units import DIMENSIONLESS, Dimension, parse_unit

_DIFFERENCE = re.compile(
    r"(?:^|_)[dD]_?(?:[Tθϑ]|t(?![a-z])|te?mp|theta)|(?i:delta|Δ|diff|rise|drop|range|swing|span|step"
    r"|ampl|increase|change|offset|margin|lmtd)"
)
_SCALES = ("K", "degC", "degF")
_ABSOLUTE_ZERO = (273.0, 273.15, 273.16, 273.2, 459.67, 459.7, 460.0)
# A constant in this range, added to a temperature, is the formula's own zero: 273.15 degC,
# 459.67 degF, or the 95 degF in Vogel's equation of viscosity.
_OWN_ZERO = (90, 460)


class _Use(NamedTuple):
    """How a node depends on the temperature `name`, and so on the zero of its scale."""

    name: str
    # How far it moves if all temperatures move by one degree. 0 for a difference.
    slope: float
    # "sum": of temperatures. "product": with other values, so that only the sign of `slope` counts.
    # "ratio": of two temperatures. "absolute": it is measured from another zero.
    kind: str = "sum"


_uses: WeakKeyDictionary[Node, _Use | None] = WeakKeyDictionary()


def in_quotient(a: Node, above: Dimension, b: Node, below: Dimension) -> str:
    if not (name := _temperature(b, below)):
        return ""
    if above == below and (top := _use(a)):
        # T / limit is refused where it is used. In (T - T0) / doubling, both are differences.
        names = (n.payload.symbol.name for n in graph.walk([a]) if _is_symbol(n))
        ratio = _use(a / b)
        if (ratio and ratio.kind == "ratio") or (top.slope == 0 and name not in names):
            return ""
    return _fix(name)


def in_product(a: Node, dimension: Dimension, factor: Node, other: Dimension) -> str:
    """Most products suit a difference too, but not R·T, or T·(C + log t) of Larson and Miller."""
    if not (name := _temperature(a, dimension)):
        return ""
    gas_constant = other in [parse_unit(f"J/mol/{unit}").dimension for unit in _SCALES]
    larson_miller = factor.op == "add" and any(n.op == "log" for n in graph.walk([factor]))
    return _fix(name) if gas_constant or larson_miller else ""


def in_power(base: Node, dimension: Dimension, exponent: Node) -> str:
    """A square or a cube may be a term of a polynomial, as may any power of the number T / degC."""
    if not (name := _temperature(base, dimension)):
        return ""
    power = exponent.payload if exponent.op == "const" else -1
    number = dimension == DIMENSIONLESS and _use(base) == _Use(name, 1)
    if power in (0, 1, 2, 3) or (number and power > 0):
        return ""
    return _fix(name) + f"; in a polynomial that was fitted to degrees, use {name} / degC" * (
        power > 0
    )


def in_logarithm(x: Node) -> str:
    name = _temperature(x, DIMENSIONLESS)
    return name and _fix(name)


def in_operands(*nodes: Node, compared: bool = False) -> str:
    """A ratio of temperatures says only which is higher, so it can only be compared with 1."""
    if compared and any(node.equals(1) for node in nodes):
        return ""
    ratios = (use for use in map(_use, nodes) if use and use.kind == "ratio")
    return next((_fix(use.name) for use in ratios), "")


def _fix(name: str) -> str:
    return (
        f"this needs an absolute temperature, and {name} is in degC or degF; write the "
        "temperatures in K (600 degC is 873.15 K), or add 273.15 degC or 459.67 degF in the "
        f"formula; if {name} is a temperature difference, name it delta_{name}"
    )


def _temperature(node: Node, dimension: Dimension) -> str:
    """The temperature that `node` is a multiple of, if it stands for that temperature."""
    if not (use := _use(node)) or use.slope <= 0 or use.kind == "absolute":
        return ""
    # R·T, k·T and T / 100 degC do. A thermal strain or stress comes from a difference.
    thermal = [parse_unit(symbol).dimension for symbol in ("K", "J", "J/mol", "J/kg")]
    number = dimension == DIMENSIONLESS and use.kind == "sum" and use.slope >= 1e-3
    return use.name if _is_degrees(dimension) or number or dimension in thermal else ""


def _is_degrees(dimension: Dimension) -> bool:
    return max(dimension[-2:]) > 0


def _is_symbol(node: Node) -> bool:
    return node.op in ("parameter", "variable")


def _use(root: Node) -> _Use | None:
    if root not in _uses:
        for node in graph.walk([root], lambda node: node not in _uses):
            if node not in _uses:
                _uses[node] = _from_arguments(node, [_uses[arg] for arg in node.args])
    return _uses[root]


def _from_arguments(node: Node, uses: list[_Use | None]) -> _Use | None:
    if _is_symbol(node):
        return _of_symbol(node.payload.symbol, uses)
    if not any(uses):
        return None
    if node.op in ("add", "sub"):
        return _of_sum(node, *uses)
    if node.op in ("mul", "div"):
        return _of_product(node, *uses)
    if node.op == "neg" and uses[0]:
        return uses[0]._replace(slope=-uses[0].slope)
    if node.op in ("min", "max", "where"):
        return max(filter(None, uses), key=lambda use: use.slope)
    return uses[0] if node.op in ("abs", "require") else None


def _of_symbol(symbol: Any, default: list[_Use | None]) -> _Use | None:
    """A parameter is what its formula is, and a variable is what its mean is."""
    if not _is_degrees(symbol._dimension) or sum(map(abs, symbol._dimension)) != 1:
        return default[0] if default else None
    if _DIFFERENCE.search(symbol.name):
        return _Use(symbol.name, 0)
    formula = default[0] if default else _use(symbol.distribution._like._node)
    return formula._replace(name=symbol.name) if formula else _Use(symbol.name, 1)


def _of_sum(node: Node, a: _Use | None, b: _Use | None) -> _Use | None:
    sign = 1 if node.op == "add" else -1
    terms = [use for use in (a, b and b._replace(slope=sign * b.slope)) if use]
    if absolute := [use for use in terms if use.kind == "absolute"]:
        return absolute[0] if sign > 0 or len(terms) == 1 else _Use(absolute[0].name, 0)
    # In 1 + alpha·T, the zero of the scale is part of the formula.
    if all(use.kind != "sum" for use in terms):
        return None
    total = _Use(max(terms, key=lambda use: use.slope).name, sum(use.slope for use in terms))
    for term, factor in zip(node.args, (1, sign), strict=True):
        is_number = term.op == "const"
        constant = term.args[0] if term.op == "parameter" else term
        if constant.op != "const" or (slope := total.slope if is_number else 1) == 0:
            continue
        added = factor * constant.payload / slope
        if added in _ABSOLUTE_ZERO or (is_number and _OWN_ZERO[0] <= added <= _OWN_ZERO[1]):
            return total._replace(kind="absolute", slope=1)
        if is_number and added < 0:
            return total._replace(slope=0)
        if is_number and slope < 1:
            return None
    return total


def _of_product(node: Node, a: _Use | None, b: _Use | None) -> _Use | None:
    if node.op == "div":
        if a and b and min(a.slope, b.slope) > 0 and a.kind == b.kind == "sum":
            return b._replace(kind="ratio")
        use, factor = a, node.args[1]
    else:
        pairs = [(use, arg) for use, arg in zip((a, b), node.args[::-1], strict=True) if use]
        use, factor = max(pairs, key=lambda pair: pair[0].slope * (pair[0].kind != "absolute"))
    if use is None or use.kind == "absolute":
        return use
    if factor.op != "const" or factor.payload == 0:
        return use._replace(kind="product")
    return use._replace(slope=use.slope * factor.payload ** (1 if node.op == "mul" else -1))
