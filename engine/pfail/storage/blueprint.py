"""A model built in Python, as JSON data and back. Nothing in the data is ever executed."""

from __future__ import annotations

import inspect
import math
from collections.abc import Mapping
from fractions import Fraction
from typing import Any

import numpy as np

from pfail.elements import iso286
from pfail.model import distributions, graph, operations
from pfail.model.checks import Requirement
from pfail.model.expr import Expr, node_of, unit_of
from pfail.model.graph import Node
from pfail.model.model import Model
from pfail.model.symbols import Parameter, Variable
from pfail.model.units import DIMENSIONLESS, Dimension, Unit
from pfail.scenario.vocabulary import DISTRIBUTIONS

# The only functions that the data can name. These names are part of the format.
_FUNCTIONS = {
    "pfail: gamma": distributions._gamma,
    "pfail: weibull power": distributions._weibull_power,
    "pfail: millimetres": iso286._millimetres,
    "pfail: fit deviation": iso286._deviation,
    "pfail: fit shaft width": iso286._shaft_width,
    "pfail: fit hole width": iso286._hole_width,
}


class NeedsCode(Exception):
    """The data names a function or a law that only the user's Python can supply."""


def number(value: float) -> float | str:
    """A number for strict JSON, which `float` reads back."""
    return float(value) if math.isfinite(value) else str(float(value))


def draw(model: Model) -> dict[str, Any]:
    """`nodes` are [operation, arguments, detail], each after those that it refers to by index."""
    places: dict[Node, int] = {}
    nodes: list[list[Any]] = []

    def place(root: Node) -> int:
        for node in graph.walk([root], lambda node: node not in places):
            if node not in places:
                entry = [node.op, [places[arg] for arg in node.args], detail(node)]
                places[node] = len(nodes)
                nodes.append(entry)
        return places[root]

    def quantity(value: Expr) -> dict[str, Any]:
        return {"node": place(node_of(value)), **_appearance(value)}

    def detail(node: Node) -> Any:
        if node.op == "const":
            return number(node.payload)
        if node.op == "require":
            shown = [[name, _unit_data(unit)] for name, unit in node.payload.shown]
            return {"message": node.payload.message, "shown": shown}
        if node.op == "parameter":
            symbol = node.payload.symbol
            return {"name": symbol.name, "choices": list(symbol.choices), **_appearance(symbol)}
        if node.op == "variable":
            symbol = node.payload.symbol
            law = symbol.distribution
            knots = [law._shares, law._values] if law.name == "empirical" else []
            return {
                "name": symbol.name,
                "dist": law.name,
                "knots": [row.tolist() for row in knots],
                "arguments": {key: quantity(value) for key, value in law.arguments.items()},
                "law_unit": law.quantity(node).unit,
                "unit": symbol._unit.symbol if symbol._unit else "",
            }
        if node.op != "call":
            return None
        ours = (name for name, function in _FUNCTIONS.items() if function is node.payload)
        return next(ours, getattr(node.payload, "__name__", type(node.payload).__name__))

    symbols = [place(node_of(s)) for s in (*model.parameters.values(), *model.variables.values())]
    return {
        "title": model.title,
        "symbols": symbols,
        "derived": [[name, quantity(value)] for name, value in model.derived.items()],
        "failure": [[name, quantity(mode)] for name, mode in model.failure.items()],
        "system": quantity(model.system),
        "correlation": [[a.name, b.name, quantity(rho)] for a, b, rho in model._copula.pairs],
        "nodes": nodes,
    }


def rebuild(data: Mapping[str, Any]) -> Model:
    nodes: list[Node] = []

    def quantity(entry: Mapping[str, Any]) -> Expr:
        return _expr(nodes[entry["node"]], entry)

    for op, places, detail in data["nodes"]:
        args = [nodes[place] for place in places]
        if op == "const":
            node = graph.constant(float(detail))
        elif op == "parameter":
            choices = detail["choices"]
            default = choices[int(args[0].payload)] if choices else _expr(args[0], detail)
            node = node_of(Parameter(detail["name"], default, choices=choices))
        elif op == "variable":
            arguments = {key: quantity(entry) for key, entry in detail["arguments"].items()}
            node = node_of(Variable(detail["name"], _law(detail, arguments), detail["unit"]))
        elif op == "require":
            shown = tuple((name, _unit(unit)) for name, unit in detail["shown"])
            node = graph.make(op, *args, payload=Requirement(detail["message"], shown))
        elif op in operations.NUMPY:
            node = graph.make(op, *args)
        elif detail in _FUNCTIONS:
            node = graph.make("call", *args, payload=_FUNCTIONS[detail])
        else:
            raise NeedsCode(f"the Python function {detail}")
        nodes.append(node)
    symbols = {s.name: s for s in (nodes[place].payload.symbol for place in data["symbols"])}
    return Model(
        {name: quantity(mode) for name, mode in data["failure"]},
        derived={name: quantity(value) for name, value in data["derived"]},
        system=quantity(data["system"]),
        correlation=[(symbols[a], symbols[b], quantity(rho)) for a, b, rho in data["correlation"]],
        symbols=list(symbols.values()),
        title=data["title"],
    )


def _law(detail: Mapping[str, Any], arguments: dict[str, Any]) -> Any:
    missing = NeedsCode(f"the law of {detail['name']} ({detail['dist']})")
    if "truncate low" in arguments:
        arguments["truncate"] = arguments.pop("truncate low"), arguments.pop("truncate high")
    if detail["knots"]:
        from pfail.data.empirical import Empirical

        shares, values = detail["knots"]
        ends = [arguments[end].value(detail["law_unit"]) for end in ("low", "high")]
        table = Empirical(shares, ends, detail["law_unit"], truncate=arguments.get("truncate"))
        table._values = np.array(values)  # In SI, which a change of units would round.
        return table
    if (kind := DISTRIBUTIONS.get(detail["dist"])) is None:
        raise missing
    if issubclass(kind, distributions.Normal):
        # A fit keeps only the mean and the spread that it comes to.
        kind = distributions.Normal
    arguments["unit"] = detail["law_unit"]
    keys = inspect.signature(kind).parameters
    if any(p.default is p.empty and key not in arguments for key, p in keys.items()):
        raise missing
    law = kind(**{key: value for key, value in arguments.items() if key in keys})
    law.name = detail["dist"]
    return law


def _appearance(value: Expr) -> dict[str, Any]:
    dimension = None if value._dimension is None else _dimension_data(value._dimension)
    unit = _unit_data(unit_of(value)) if value._unit else None
    return {"dimension": dimension, "unit": unit, "label": value._label}


def _expr(node: Node, entry: Mapping[str, Any]) -> Expr:
    dimension = None if entry["dimension"] is None else _dimension(entry["dimension"])
    return Expr(node, dimension, entry["unit"] and _unit(entry["unit"]), entry["label"])


def _dimension_data(dimension: Dimension) -> str:
    return " ".join(map(str, dimension))


def _dimension(text: str) -> Dimension:
    powers = tuple(map(Fraction, text.split()))
    return powers if any(powers) else DIMENSIONLESS


def _unit_data(unit: Unit) -> list[Any]:
    return [unit.symbol, unit.factor, _dimension_data(unit.dimension)]


def _unit(data: list[Any]) -> Unit:
    return Unit(data[0], data[1], _dimension(data[2]))
