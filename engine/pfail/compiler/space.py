"""The coordinates in which a method sees a model: one row of standard variates a variable."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Literal

from pfail.compiler.lower import Compiled
from pfail.model import graph
from pfail.model.expr import node_of
from pfail.model.graph import Node, make
from pfail.model.model import Model
from pfail_kernels import layout

# "plain": whichever variate gives each variable most cheaply. The others: all of that one kind.
Kind = Literal["plain", "normal", "uniform"]


class Space:
    """`names` are the variables in row order. The first `size` of them decide the `focus`."""

    def __init__(self, model: Model, kind: Kind, focus: Sequence[Node]) -> None:
        copula, variables = model._copula, model.variables
        reached = [n.payload.symbol.name for n in graph.walk(focus) if n.op == "variable"]
        needed = {source for name in reached for source in copula.sources(name) or [name]}
        self.names = tuple(sorted(variables, key=lambda name: name not in needed))
        self.size = len(needed)
        self.inputs = [make("input", payload=name) for name in self.names]

        rows = dict(zip(self.names, self.inputs, strict=True))
        scores = {n: make("ndtri", row) for n, row in rows.items()} if kind == "uniform" else rows
        self._variables: dict[Node, Node] = {}
        kinds = []
        for name in self.names:
            law = variables[name].distribution
            if kind == "normal" or copula.sources(name):
                value, stream = law.from_normal(copula.score(name, scores)), layout.NORMAL
            elif kind == "uniform":
                value, stream = law.from_uniform(rows[name]), layout.UNIFORM
            else:
                value, stream = law.sampled(rows[name]), law.stream
            self._variables[node_of(variables[name])] = value
            kinds.append(layout.UNIFORM if kind == "uniform" else stream)
        self.kinds = tuple(kinds)

    def express(self, nodes: Sequence[Node]) -> list[Node]:
        """The nodes as functions of the input rows."""
        return graph.rewrite(nodes, self._variables)

    def compile(
        self,
        stored: Sequence[Node] = (),
        counted: Sequence[Node] = (),
        measured: Sequence[Node] = (),
    ) -> Compiled:
        """A kernel that reads the first `size` rows if they suffice, and else all of them."""
        groups = [self.express(group) for group in (stored, counted, measured)]
        within = set(self.inputs[self.size :]).isdisjoint(graph.walk(n for g in groups for n in g))
        return Compiled(self.inputs[: self.size] if within else self.inputs, *groups)
