"""Importance samples that are weighed at many sets of parameters: common random numbers."""

from __future__ import annotations

import functools
import math
from collections.abc import Sequence

import numpy as np

from pfail.compiler.kernel import Kernel
from pfail.compiler.space import Space
from pfail.execution.job import Chunk
from pfail.execution.threads import Threads
from pfail.methods.search.adaptation import Adapter
from pfail.methods.search.blas import serial_blas
from pfail.methods.search.mixture import Component, Mixture
from pfail.methods.search.surface import Surface
from pfail.methods.search.weighted import CHUNK, weighted_job
from pfail.model.graph import Node
from pfail.model.model import Model
from pfail.sizing.guide import beta_of
from pfail.sizing.planes import FAR
from pfail.sizing.points import Points, Settings
from pfail_kernels.layout import NORMAL
from pfail_kernels.streams import Streams

# Where this share of plain samples fails, nothing is gained by aiming them.
_COMMON = 0.05
_BLIND_NANOSECONDS = 4e5
_SHARP = 0.3


class Probe:
    """Samples aimed at the failures of `condition` in `model`. An undefined one counts as failed.

    `variance` is that of one sample over Pf², there. It is infinite if none was found to fail.
    """

    def __init__(self, model: Model, condition: Node, seed: int, threads: Threads) -> None:
        self._threads, self._condition, surface = threads, condition, Surface(model, condition)
        if not surface.size:
            self.variance, self.cost, self.opaque = 0.0, 1.0, False
            return
        self._job = weighted_job(surface, [], _population(surface.size), seed, "design")
        if self._job.tally(Chunk(0, 4096)).counts[0].hits < _COMMON * 4096:
            with serial_blas():
                adapter = Adapter(surface, [], seed, "design")
                adapter.adapt()
            self._job = weighted_job(
                surface, [], adapter.mixture or adapter.blind(), seed, "design"
            )
        count = self._job.tally(Chunk(0, CHUNK)).counts[0]
        excess = CHUNK * (count.squares / count.weight) / count.weight - 1 if count.weight else None
        self.variance = math.inf if excess is None else max(excess, 0.0)
        self.cost, self.opaque = self._job.cost + 20, bool(self._job.kernel.stages)

    def samples_for(self, cov: float, nanoseconds: float) -> int:
        """Whole chunks, enough for `cov` unless that would take too long."""
        # What a Python function costs is unknown.
        affordable = nanoseconds / self.cost / (10 if self.opaque else 1)
        wanted = self.variance / cov**2 if math.isfinite(self.variance) else 0
        return CHUNK * max(2, math.ceil(min(wanted, affordable) / CHUNK))

    def weigh(
        self, points: Points, samples: int, condition: Node | None = None
    ) -> tuple[np.ndarray, np.ndarray]:
        """Pf by each chunk at each point, NaN at impossible ones; and the errors of their means.

        The first error is the cov of that point's Pf. The others are of their differences from it,
        relative to it. Another `condition` must have the same variables as the probe's own.
        """
        model, node = points.model, condition or self._condition
        blank = np.where(points.possible, 0.0, np.nan)
        if not node.random:
            return np.tile((points.values([node]) != 0) + blank, (2, 1)), blank
        compiled = model._shared(
            ("verdicts", node), lambda: Space(model, "normal", [node]).compile([node])
        )
        one = functools.partial(self._sums, compiled.kernel, compiled.constants(points.given))
        sums = np.array(list(self._threads.map(one, self._job.chunks(samples))))
        total, squares = sums.sum(axis=0)
        with np.errstate(all="ignore"):
            means = np.append(1.0, total[1:] / total[0] - 1)
            cov = np.sqrt(np.maximum(squares / total[0] / total[0] - means**2 / samples, 0))
        return sums[:, 0] / CHUNK + blank, np.nan_to_num(cov, posinf=0.0)

    def _sums(self, kernel: Kernel, constants: np.ndarray, chunk: Chunk) -> np.ndarray:
        sums = np.zeros((2, len(constants)))
        for inputs, size, weights in self._job.blocks(chunk):
            assert weights is not None
            first = 0 * weights
            for point, row in enumerate(constants):
                failed = weights * (kernel.apply(inputs, size, row)[0] != 0)
                change, first = failed - first, first if point else failed
                sums[:, point] += failed.sum(), np.einsum("i,i", change, change)
        return sums


class Blind:
    """A guide that assumes nothing of the margins: one wide sample, reaching out to `beta`.

    It is rough, and slower than the planes, but sound for any logic in a few variables.
    """

    def __init__(self, model: Model, conditions: Sequence[Node], beta: float, seed: int) -> None:
        space = Space(model, "normal", conditions)
        self._model, self.size = model, space.size
        self._compiled = model._shared(("blind", *conditions), lambda: space.compile(conditions))
        each = self._compiled.kernel.cost + 2 * len(conditions)
        self._count = 2 ** int(np.clip(math.log2(_BLIND_NANOSECONDS / each), 13, 16))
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
        points, kernel = Points(self._model, settings, rough=True), self._compiled.kernel
        sums = np.array(
            [
                (kernel.apply(self._inputs, self._count, row) != 0) @ self._weights
                for row in self._compiled.constants(points.given)
            ]
        )
        pf, squares = sums.T
        betas = beta_of(pf / self._weights[:, 0].sum())
        sharp = (squares < (_SHARP * pf) ** 2) & (abs(betas) < FAR) & points.possible
        return np.where(points.possible, betas, np.nan), sharp


def _population(size: int) -> Mixture:
    return Mixture.of([Component(1.0, np.zeros(size))])
