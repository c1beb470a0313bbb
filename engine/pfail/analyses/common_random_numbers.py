"""Importance samples that are weighed at many sets of parameters: common random numbers."""

import functools
import math

import numpy as np

from pfail.compiler import Kernel, LimitState, compile_nodes
from pfail.execution import Chunk, Threads
from pfail.methods.common import serial_blas
from pfail.methods.importance.cross_entropy import CrossEntropy
from pfail.methods.importance.mixture import Component, Mixture
from pfail.methods.importance.sampler import CHUNK, weighted_job
from pfail.model import Model, Node, ParameterSets, Transformation
from pfail.model.model import cached

# Where this share of plain samples fails, nothing is gained by aiming them.
_COMMON = 0.05


class CommonRandomNumbers:
    """Samples aimed at the failures of `condition` in `model`. An undefined one counts as failed.

    `variance` is that of one sample over Pf², there. It is infinite if none was found to fail.
    """

    def __init__(self, model: Model, condition: Node, seed: int, threads: Threads) -> None:
        self._threads, self._condition, limit_state = (
            threads,
            condition,
            LimitState(model, condition),
        )
        if not limit_state.size:
            self.variance, self.cost, self.opaque = 0.0, 1.0, False
            return
        self._job = weighted_job(limit_state, [], _population(limit_state.size), seed, "design")
        if self._job.tally(Chunk(0, 4096)).counts[0].hits < _COMMON * 4096:
            with serial_blas():
                cross_entropy = CrossEntropy(limit_state, [], seed, "design")
                cross_entropy.adapt()
            self._job = weighted_job(
                limit_state, [], cross_entropy.mixture or cross_entropy.defensive(), seed, "design"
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
        self, points: ParameterSets, samples: int, condition: Node | None = None
    ) -> tuple[np.ndarray, np.ndarray]:
        """Pf by each chunk at each point, NaN at impossible ones; and the errors of their means.

        The first error is the cov of that point's Pf. The others are of their differences from it,
        relative to it. Another `condition` must have the same variables as the probe's own.
        """
        model, node = points.model, condition or self._condition
        blank = np.where(points.possible, 0.0, np.nan)
        if not node.random:
            return np.tile((points.values([node]) != 0) + blank, (2, 1)), blank
        compiled = cached(
            model,
            ("verdicts", node),
            lambda: compile_nodes(Transformation(model, "normal", [node]), [node]),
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


def _population(size: int) -> Mixture:
    return Mixture.of([Component(1.0, np.zeros(size))])
