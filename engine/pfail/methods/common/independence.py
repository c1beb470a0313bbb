"""The probability of a logical combination of independent events."""

from collections.abc import Callable, Container
from typing import Any

from pfail.errors import AnalysisError
from pfail.model import Node, graph, make

_TRUE, _FALSE = make("lt", 0, 1), make("lt", 1, 0)
_MOST_STATES = 20_000


def independent_system(
    condition: Node, events: Container[Node], chances: Callable[[Node], tuple[Any, Any]]
) -> tuple[Any, Any]:
    """The chances that the condition holds and that it does not, each with all its digits.

    Its leaves are the `events` and any other comparisons; `chances` gives the same pair for each,
    as numbers or arrays. It conditions on one leaf at a time, so a leaf may appear many times.
    """

    def inner(node: Node) -> bool:
        return node.op in ("and", "or", "not") and node not in events

    nodes = graph.walk([condition], inner)
    states: dict[Node, Any] = {condition: 1.0}
    if all(node.op == "or" for node in nodes if inner(node)):
        failing, surviving = 0.0, 1.0
        for yes, no in (chances(node) for node in nodes if not inner(node)):
            failing, surviving = failing + surviving * yes, surviving * no
        return failing, surviving
    for leaf in (node for node in nodes if not inner(node)):
        following: dict[Node, Any] = {}
        for truth, chance in zip((_TRUE, _FALSE), chances(leaf), strict=True):
            for state, weight in states.items():
                decided = _decide(state, leaf, truth, inner)
                following[decided] = following.get(decided, 0.0) + weight * chance
        if len(states := following) > _MOST_STATES:
            raise AnalysisError("the system's logic is too complex for fosm; use --method auto")
    return states.get(_TRUE, 0.0), states.get(_FALSE, 0.0)


def _decide(state: Node, leaf: Node, truth: Node, inner: Callable[[Node], bool]) -> Node:
    new: dict[Node, Node] = {}
    for node in graph.walk([state], inner):
        if not inner(node):
            new[node] = truth if node is leaf else node
            continue
        args = [new[arg] for arg in node.args]
        absorbing, neutral = (_TRUE, _FALSE) if node.op == "or" else (_FALSE, _TRUE)
        if node.op == "not":
            new[node] = {_TRUE: _FALSE, _FALSE: _TRUE}.get(args[0]) or make("not", args[0])
        elif absorbing in args:
            new[node] = absorbing
        else:
            new[node] = graph.fold(node.op, [a for a in args if a is not neutral] or [neutral])
    return new[state]
