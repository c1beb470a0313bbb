"""An approximate β from one wide sample, for limit states on which FORM is far off."""

import math
from collections.abc import Sequence

import numpy as np

from pfail.compiler import compile_nodes
from pfail.methods.importance.mixture import Component, Mixture
from pfail.model import Model, Node, ParameterSets, Settings, Transformation
from pfail.model.model import cached
from pfail.results import BETA_LIMIT, bounded_beta
from pfail_kernels.layout import NORMAL
from pfail_kernels.streams import Streams

_WIDE_NANOSECONDS = 4e5
_SHARP = 0.3


class WideSampleBeta:
    """A guide that assumes nothing of the margins: one wide sample, reaching out to `beta`.

    It is rough, and slower than the planes, but sound for any logic in a few variables.
    """

    def __init__(self, model: Model, conditions: Sequence[Node], beta: float, seed: int) -> None:
        transformation = Transformation(model, "normal", conditions)
        self._model, self.size = model, transformation.size
        self._compiled = cached(
            model, ("blind", *conditions), lambda: compile_nodes(transformation, conditions)
        )
        each = self._compiled.kernel.cost + 2 * len(conditions)
        self._count = 2 ** int(np.clip(math.log2(_WIDE_NANOSECONDS / each), 13, 16))
        self.cost = each * self._count
        size = max(self.size, 1)
        stds = [math.sqrt(1 + reach * beta**2 / size) for reach in (0, 0.6, 1, 1.5)]
        mixture = Mixture.of([Component(1.0, np.zeros(size), std) for std in stds])
        streams = Streams(seed, [f"blind {k}" for k in range(size)], [NORMAL] * size, 0)
        self._inputs = streams.draw(self._count)
        mixture.place(self._inputs, self._count, 0.5)
        weights = mixture.weights(self._inputs[:, : self._count]) / self._count
        self._weights = np.column_stack([weights, weights**2])

    def __call__(self, settings: Settings) -> np.ndarray:
        return self.estimates(settings)[0]

    def estimates(self, settings: Settings) -> tuple[np.ndarray, np.ndarray]:
        """β of each condition, and whether it rests on enough failures to be sharp."""
        points, kernel = ParameterSets(self._model, settings, rough=True), self._compiled.kernel
        sums = np.array(
            [
                (kernel.apply(self._inputs, self._count, row) != 0) @ self._weights
                for row in self._compiled.constants(points.given)
            ]
        )
        pf, squares = sums.T
        betas = bounded_beta(pf / self._weights[:, 0].sum())
        sharp = (squares < (_SHARP * pf) ** 2) & (abs(betas) < BETA_LIMIT) & points.possible
        return np.where(points.possible, betas, np.nan), sharp
