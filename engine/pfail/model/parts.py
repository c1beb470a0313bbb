"""Reads and checks the parts that a `Model` is made from."""

from collections.abc import Callable, Mapping, Sequence
from types import MappingProxyType
from typing import Any, TypeVar

from pfail.errors import InputError, Problems, shorten
from pfail.model import expr, graph, limits, rotation
from pfail.model.correlation import Pair
from pfail.model.expr import Expr, node_of, unit_of
from pfail.model.graph import Node
from pfail.model.symbols import Variable, check_name

T = TypeVar("T")


def places(*tables: Mapping[str, Expr]) -> dict[str, Sequence[Node]]:
    """The nodes to check under each heading, from parameters, variables, derived and failure."""
    headings = ("parameters", "variables", "derived", "failure")
    return {
        f"[{heading}] {name}": (
            item.distribution.requirements() if isinstance(item, Variable) else [node_of(item)]
        )
        for heading, table in zip(headings, tables, strict=True)
        for name, item in table.items()
    }


def read_named(
    heading: str, items: Mapping[str, Any], convert: Callable[[Any], Expr], problems: Problems
) -> Mapping[str, Expr]:
    result = {}
    for name, item in items.items():
        with problems.at(f"[{heading}] {shorten(name)}"):
            # No formula needs to name a mode, so its name may be any text.
            if heading != "failure" or not isinstance(name, str):
                check_name(name)
            result[name] = convert(item)
    return MappingProxyType(result)


def read_pairs(correlation: Sequence[Any], problems: Problems) -> list[Pair]:
    pairs: dict[frozenset[str], Pair] = {}
    for item in correlation:
        shaped = isinstance(item, list | tuple) and len(item) == 3
        if not shaped or not all(isinstance(part, Variable) for part in item[:2]):
            problems.add("[correlation]: each pair is (variable, variable, correlation)")
            continue
        a, b, value = item
        with problems.at(f"[correlation] {a.name}, {b.name}"):
            key, rho = frozenset((a.name, b.name)), expr.as_plain(value, "a correlation")
            if len(key) == 1 or key in pairs:
                raise InputError("a pair must be two different variables, and be listed once")
            if node_of(rho).random:
                raise InputError("a correlation cannot depend on a random variable")
            pairs[key] = a, b, rho
    return list(pairs.values())


def find_symbols(exprs: Sequence[Expr], derived: Mapping[str, Expr]) -> dict[str, Expr]:
    """The parameters and variables in `exprs`, in the order in which they were declared."""
    nodes = graph.walk(map(node_of, exprs))
    if len(nodes) > limits.OPERATIONS:
        raise InputError(f"the formulas have more than the limit of {limits.OPERATIONS:,} steps")
    dists = [node.payload.symbol.distribution for node in nodes if node.op == "variable"]
    nodes += graph.walk(node for dist in dists for node in dist.requirements())
    declared = {node.payload for node in nodes if node.op in ("parameter", "variable")}
    found: dict[str, Expr] = {}
    for declaration in sorted(declared, key=lambda d: (d.serial, d.symbol.name)):
        name = declaration.symbol.name
        if name in found or name in derived:
            raise InputError(f'two different things are named "{name}"')
        found[name] = declaration.symbol
    return found


def of_type(symbols: Mapping[str, Expr], kind: type[T]) -> Mapping[str, T]:
    return MappingProxyType({name: s for name, s in symbols.items() if isinstance(s, kind)})


def in_users_units(derived: Mapping[str, Expr], symbols: Mapping[str, Expr]) -> Mapping[str, Expr]:
    """A quantity with no unit of its own takes the first that the user wrote for its dimension."""
    written = [expr.chosen_unit(e) for e in (*symbols.values(), *derived.values())]
    units = {unit.dimension: unit for unit in written[::-1] if unit and any(unit.dimension)}
    # Nothing says whether a rate is in radians or in cycles, so it takes neither rpm nor Hz.
    units = {d: unit for d, unit in units.items() if not rotation.counts_turns(unit)}
    result = {}
    for name, value in derived.items():
        dimension = unit_of(value).dimension
        unit = expr.chosen_unit(value) or units.get(dimension)
        result[name] = Expr(node_of(value), dimension, unit, expr.label_of(value))
    return MappingProxyType(result)
