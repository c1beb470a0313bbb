"""Rewrites that make a graph cheaper to run per sample."""

from __future__ import annotations

import math
from collections.abc import Sequence

from pfail.model import graph
from pfail.model.graph import Node, make


def simplify(roots: Sequence[Node]) -> list[Node]:
    # Nodes that may take one exact value with positive probability, as min(x, cap) does. Their
    # arithmetic is left alone, so that min(x, cap) / cap >= 1 holds where it should.
    pinned: set[Node] = set()

    def rule(node: Node) -> Node:
        if not node.random:
            return node
        exact = node.op in ("min", "max", "where", "call") or not pinned.isdisjoint(node.args)
        if node.op == "require":
            value, holds = node.args[:2]
            node = make("where", holds, value, math.nan) if holds.random else value
        elif node.op == "pow" and node.args[1].op == "const":
            node = _small_power(node.args[0], node.args[1].payload) or node
        elif node.op in ("mul", "div") and not exact:
            node = _gathered(node)
        if exact:
            pinned.add(node)
        return node

    return graph.rewrite(roots, {}, rule)


def _small_power(base: Node, power: float) -> Node | None:
    """A whole or half power, by squaring and a square root."""
    if not 0 < abs(power) <= 16 or power * 2 % 1:
        return None
    factors = [make("sqrt", base)] if power % 1 else []
    for bit in bin(int(abs(power)))[:1:-1]:
        factors += [base] * int(bit)
        base = base * base
    product = graph.fold("mul", factors)
    return product if power > 0 else 1 / product


def _gathered(node: Node) -> Node:
    """Move the fixed factors of a product together, where they are computed once."""
    a, b = node.args
    if node.op == "div":
        return node if b.random else _scaled(a, 1 / b)
    if a.random and b.random:
        return node
    return _scaled(a, b) if a.random else _scaled(b, a)


def _scaled(x: Node, factor: Node) -> Node:
    if x.op == "mul" and not x.args[1].random:
        return x.args[0] * (x.args[1] * factor)
    return x * factor
