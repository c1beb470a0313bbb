"""The margins of a condition's comparisons in standard normal space, with their derivatives."""

from __future__ import annotations

import functools
from collections.abc import Sequence

import numpy as np

from pfail.compiler.lower import Compiled
from pfail.compiler.space import Space
from pfail.model import derivative, graph, margins
from pfail.model.graph import Node, make
from pfail.model.model import Model

# In standard deviations, so that they suit inputs of any scale.
_GRADIENT_STEP, _HESSIAN_STEP = 1e-4, 5e-3


class Shape:
    """The structure of a condition, whatever the parameters are.

    `branches` lists indices into `comparisons`, and is None if there would be too many. `hazards`
    are the branches in which some operation leaves its domain, or has passed a pole.
    """

    def __init__(self, model: Model, condition: Node) -> None:
        self.condition = condition
        self.space = Space(model, "normal", [condition])
        found, hazards = margins.branches(condition), margins.hazards([condition])
        whole = [margins.comparisons(condition)] if found is None else found
        self.comparisons = list(dict.fromkeys(c for branch in (*whole, *hazards) for c in branch))
        index = {comparison: i for i, comparison in enumerate(self.comparisons)}
        self.branches = None if found is None else [[index[c] for c in b] for b in found]
        self.hazards = [[index[c] for c in branch] for branch in hazards[:32]]
        self.margins = self.space.express([margins.difference(c) for c in self.comparisons])
        self.opaque = derivative.is_opaque(self.margins)
        self._u = self.space.inputs[: self.space.size]
        self._choices = [make("input", payload=("choice", i)) for i in range(len(self.margins))]

    @functools.cached_property
    def values(self) -> Compiled:
        return Compiled(self._u, [*self.margins, *self.space.express([self.condition])])

    @functools.cached_property
    def _gradient(self) -> list[Node]:
        """Of the sum of the margins, each weighted by its row of `_choices`."""
        seeds: dict[Node, Node] = {}
        for margin, choice in zip(self.margins, self._choices, strict=True):
            seeds[margin] = seeds.get(margin, graph.constant(0)) + choice
        return derivative.gradient(seeds, self._u)

    @functools.cached_property
    def gradients(self) -> Compiled:
        return Compiled([*self._u, *self._choices], self._gradient)

    @functools.cached_property
    def hessians(self) -> Compiled:
        """The Hessian times the direction in the last rows."""
        direction = [make("input", payload=("direction", i)) for i in range(len(self._u))]
        slope = graph.fold("add", [g * v for g, v in zip(self._gradient, direction, strict=True)])
        rows = [*self._u, *self._choices, *direction]
        return Compiled(rows, derivative.gradient({slope: 1.0}, self._u))


class Surface:
    """A `Shape` at a model's parameters. Points are columns."""

    def __init__(self, model: Model, condition: Node) -> None:
        self.model = model
        self.shape = model._shared(("shape", condition), lambda: Shape(model, condition))
        self.size = self.shape.space.size
        self.evaluations = 0
        self._constants: dict[Compiled, np.ndarray] = {}

    def margins(self, points: np.ndarray) -> np.ndarray:
        """A row for each comparison."""
        return self._apply(self.shape.values, points)[:-1]

    def verdicts(self, points: np.ndarray) -> np.ndarray:
        """The condition itself: 1, 0 or NaN."""
        return self._apply(self.shape.values, points)[-1]

    def gradients(self, points: np.ndarray, branch: Sequence[int]) -> np.ndarray:
        """Indexed by comparison of the branch, coordinate and point."""
        count, size = points.shape[1], self.size
        if self.shape.opaque:
            steps = _GRADIENT_STEP * np.hstack([np.eye(size), -np.eye(size)])
            around = (points[:, None, :] + steps[:, :, None]).reshape(size, -1)
            ahead, behind = np.split(
                self.margins(around)[branch].reshape(len(branch), -1, count), 2, 1
            )
            return (ahead - behind) / (2 * _GRADIENT_STEP)
        rows = np.vstack([np.tile(points, len(branch)), self._choose(np.repeat(branch, count))])
        flat = self._apply(self.shape.gradients, rows)
        return flat.reshape(size, len(branch), count).transpose(1, 0, 2)

    def hessian(self, point: np.ndarray, comparison: int) -> np.ndarray:
        size = self.size
        if self.shape.opaque:
            steps = _HESSIAN_STEP * np.hstack([np.eye(size), -np.eye(size)])
            ahead, behind = np.split(self.gradients(point[:, None] + steps, [comparison])[0], 2, 1)
            matrix = (ahead - behind) / (2 * _HESSIAN_STEP)
        else:
            rows = [np.tile(point[:, None], size), self._choose([comparison] * size), np.eye(size)]
            matrix = self._apply(self.shape.hessians, np.vstack(rows))
        return (matrix + matrix.T) / 2

    def _choose(self, comparisons: Sequence[int] | np.ndarray) -> np.ndarray:
        return np.equal.outer(np.arange(len(self.shape.comparisons)), comparisons).astype(float)

    def _apply(self, compiled: Compiled, rows: np.ndarray) -> np.ndarray:
        if compiled not in self._constants:
            self._constants[compiled] = compiled.constants(self.model._given)
        self.evaluations += rows.shape[1]
        return compiled.kernel.apply(rows, rows.shape[1], self._constants[compiled])
