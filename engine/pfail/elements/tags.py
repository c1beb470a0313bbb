"""Facts that are attached to a value in the graph. They do not change the value."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, TypeVar

from pfail.model import Expr, Node, graph, like, make, node_of
from pfail.model.checks import Requirement

T = TypeVar("T")


@dataclass(frozen=True)
class _Tag(Requirement):
    """The payload of a requirement that always holds."""

    fact: Any


def tagged(value: Expr, fact: object) -> Expr:
    tag = _Tag("", (), fact)
    return like(value, make("require", node_of(value), make("le", 0, 1), payload=tag))


def fact_of(node: Node, kind: type[T]) -> T | None:
    """The fact on this node itself, if it is of that kind."""
    tag = node.payload
    return tag.fact if isinstance(tag, _Tag) and isinstance(tag.fact, kind) else None


def facts_in(values: Iterable[Expr], kind: type[T]) -> list[T]:
    """The facts of that kind anywhere in the formulas."""
    found = (fact_of(node, kind) for node in graph.walk(map(node_of, values)))
    return [fact for fact in found if fact is not None]
