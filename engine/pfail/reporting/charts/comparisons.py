"""What a failure mode compares: two random quantities, or one with its limits."""

import re
from dataclasses import dataclass

from pfail.errors import InputError, unknown
from pfail.model import Model, Node, Unit, graph, label_of, margins, node_of, unit_of
from pfail.model.expr import chosen_unit
from pfail.model.model import given_of

_SI = Unit("SI units", 1.0, ())
_ONE_COMPARISON = re.compile(r"([^<>]+)([<>])=?([^<>]+)")
_OUTSIDE = re.compile(r"outside\((.+),[^,()]+,[^,()]+\)", re.DOTALL)


@dataclass(frozen=True)
class Quantity:
    name: str
    node: Node
    unit: Unit


@dataclass(frozen=True)
class RandomPair:
    """The comparison holds where `demand` is above `capacity`. Both are random."""

    demand: Quantity
    capacity: Quantity


@dataclass(frozen=True)
class Limit:
    """A fixed `value`, in SI, that `mode` compares a quantity with.

    `fails` is +1 if the mode fails anywhere above it, −1 if below, and 0 if that also depends on
    something else.
    """

    quantity: Quantity
    value: float
    fails: int
    mode: str


def bare(node: Node) -> Node:
    """Without the checks and tags that elements wrap around a value."""
    while node.op == "require":
        node = node.args[0]
    return node


class ModeComparisons:
    """Reads the comparisons in a model's modes, and finds the user's names for their sides."""

    def __init__(self, model: Model) -> None:
        self._model = model
        self.named = {
            name: Quantity(name, node_of(value), unit_of(value))
            for name, value in {**model.variables, **model.derived}.items()
        }
        self._by_node = {bare(q.node): q for q in reversed(self.named.values())}

    def name_of(self, node: Node) -> str:
        known = self._by_node.get(bare(node))
        return known.name if known else ""

    def pairs(self, mode: str) -> list[RandomPair]:
        leaves = [leaf for leaf in self._leaves(mode) if all(side.random for side in leaf.args)]
        return [RandomPair(self._side(mode, leaf, 1), self._side(mode, leaf, 0)) for leaf in leaves]

    def limits(self, mode: str) -> list[Limit]:
        leaves = [leaf for leaf in self._leaves(mode) if not all(a.random for a in leaf.args)]
        decisive = set(graph.walk([node_of(self._model.failure[mode])], lambda n: n.op == "or"))
        places = [int(leaf.args[1].random) for leaf in leaves]
        bounds = [leaf.args[1 - place] for leaf, place in zip(leaves, places, strict=True)]
        values = graph.evaluate(bounds, given_of(self._model))
        return [
            Limit(self._side(mode, leaf, at), float(value), (2 * at - 1) * (leaf in decisive), mode)
            for leaf, at, value in zip(leaves, places, values, strict=True)
        ]

    def _leaves(self, mode: str) -> list[Node]:
        if mode not in self._model.failure:
            raise InputError(unknown("mode", mode, self._model.failure))
        leaves = margins.comparisons(node_of(self._model.failure[mode]))
        return [leaf for leaf in leaves if leaf.random and leaf.op in ("lt", "le")]

    def _side(self, mode: str, leaf: Node, place: int) -> Quantity:
        """`place` is 0 for the side that is the smaller where the comparison holds."""
        node, condition = leaf.args[place], self._model.failure[mode]
        if known := self._by_node.get(bare(node)):
            return Quantity(known.name, node, known.unit)
        other, formula = self._by_node.get(bare(leaf.args[1 - place])), label_of(condition)
        unit = other.unit if other else chosen_unit(condition) or _SI
        name = f"{('lower', 'upper')[place]} side in {mode}"
        if not leaf.args[1 - place].random:
            name = f"value checked in {mode}"
        if leaf is node_of(condition) and (parts := _ONE_COMPARISON.fullmatch(formula)):
            if all(text.count("(") == text.count(")") for text in parts.groups()):
                name = parts[1 if (parts[2] == "<") == (place == 0) else 3].strip()
        elif (parts := _OUTSIDE.fullmatch(formula)) and len(self._leaves(mode)) == 2:
            name = parts[1].strip()
        return Quantity(name, node, unit)
