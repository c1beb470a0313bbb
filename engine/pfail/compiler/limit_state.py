"""A limit state as compiled kernels: its margins, gradients and Hessians at any points."""

import functools
from collections.abc import Sequence

import numpy as np

from pfail.compiler.lower import Compiled
from pfail.model import Model, Node, derivative, graph, make, noise
from pfail.model.limit_state_structure import LimitStateStructure
from pfail.model.model import cached, given_of


class _Kernels:
    """The kernels of one limit state. Each is built when it is first needed."""

    def __init__(self, model: Model, condition: Node) -> None:
        self.structure = structure = LimitStateStructure(model, condition)
        self._u = structure.transformation.inputs[: structure.transformation.size]
        comparisons = range(len(structure.margins))
        self._choices = [make("input", payload=("choice", i)) for i in comparisons]

    @functools.cached_property
    def values(self) -> Compiled:
        condition = self.structure.transformation.express([self.structure.condition])
        return Compiled(self._u, [*self.structure.margins, *condition]).interpreted

    @functools.cached_property
    def _gradient(self) -> list[Node]:
        """The gradient of the sum of the margins, each weighted by its row of `_choices`."""
        seeds: dict[Node, Node] = {}
        for margin, choice in zip(self.structure.margins, self._choices, strict=True):
            seeds[margin] = seeds.get(margin, graph.constant(0)) + choice
        return derivative.gradient(seeds, self._u)

    @functools.cached_property
    def gradients(self) -> Compiled:
        return Compiled([*self._u, *self._choices], self._gradient).interpreted

    @functools.cached_property
    def hessians(self) -> Compiled:
        """The Hessian times the direction in the last rows."""
        direction = [make("input", payload=("direction", i)) for i in range(len(self._u))]
        slope = graph.fold("add", [g * v for g, v in zip(self._gradient, direction, strict=True)])
        rows = [*self._u, *self._choices, *direction]
        return Compiled(rows, derivative.gradient({slope: 1.0}, self._u)).interpreted


class LimitState:
    """A `LimitStateStructure` at a model's parameters. Points are columns.

    `noise` sets the steps of the finite differences. It is 0 until `measure_noise` is called.
    """

    def __init__(self, model: Model, condition: Node) -> None:
        self.model = model
        key = "limit state", condition
        self._kernels = cached(model, key, lambda: _Kernels(model, condition))
        self.structure = self._kernels.structure
        self.size = self.structure.transformation.size
        self.noise = 0.0
        self._constants: dict[Compiled, np.ndarray] = {}

    def margins(self, points: np.ndarray) -> np.ndarray:
        """A row for each of `structure.comparisons`. `structure.branches` says how they combine."""
        return self._apply(self._kernels.values, points)[:-1]

    def verdicts(self, points: np.ndarray) -> np.ndarray:
        """The condition itself: 1, 0 or NaN."""
        return self._apply(self._kernels.values, points)[-1]

    def measure_noise(self, point: np.ndarray) -> None:
        """Set `noise` to that of the margins near the point. Formulas have none."""
        self.noise = noise.measure(self.margins, point) if self.structure.opaque else 0.0

    def gradients(self, points: np.ndarray, branch: Sequence[int]) -> np.ndarray:
        """Indexed by comparison of the branch, coordinate and point."""
        count, size = points.shape[1], self.size
        if self.structure.opaque:
            return self._differences(points, branch, noise.gradient_step(self.noise))
        rows = np.vstack([np.tile(points, len(branch)), self._choose(np.repeat(branch, count))])
        flat = self._apply(self._kernels.gradients, rows)
        return flat.reshape(size, len(branch), count).transpose(1, 0, 2)

    def hessian(self, point: np.ndarray, comparison: int) -> np.ndarray:
        size = self.size
        if self.structure.opaque:
            step = noise.hessian_step(self.noise)
            around = point[:, None] + step * np.hstack([np.eye(size), -np.eye(size)])
            ahead, behind = np.split(self._differences(around, [comparison], step)[0], 2, 1)
            matrix = (ahead - behind) / (2 * step)
        else:
            rows = [np.tile(point[:, None], size), self._choose([comparison] * size), np.eye(size)]
            matrix = self._apply(self._kernels.hessians, np.vstack(rows))
        return (matrix + matrix.T) / 2

    def _differences(self, points: np.ndarray, branch: Sequence[int], step: float) -> np.ndarray:
        steps = step * np.hstack([np.eye(self.size), -np.eye(self.size)])
        around = (points[:, None, :] + steps[:, :, None]).reshape(self.size, -1)
        margins = self.margins(around)[branch].reshape(len(branch), -1, points.shape[1])
        ahead, behind = np.split(margins, 2, 1)
        return (ahead - behind) / (2 * step)

    def _choose(self, comparisons: Sequence[int] | np.ndarray) -> np.ndarray:
        return np.equal.outer(np.arange(len(self.structure.comparisons)), comparisons).astype(float)

    def _apply(self, compiled: Compiled, rows: np.ndarray) -> np.ndarray:
        if compiled not in self._constants:
            self._constants[compiled] = compiled.constants(given_of(self.model))
        return compiled.kernel.apply(rows, rows.shape[1], self._constants[compiled])
