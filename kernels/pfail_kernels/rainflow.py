"""Streaming rainflow counting: the pieces of a history give the same cycles as the whole."""

import numpy as np

from pfail_kernels import native

_BLOCK = 8192
# Eight bits of the mantissa are kept: a bin is at most 0.4 % wide.
_SHIFT = 44


class CycleCounter:
    """Closes cycles as samples arrive, and keeps the reversals that are still open."""

    def __init__(self) -> None:
        self._count = native.kernel("rainflow", "count", "FiFFIF")
        self._turns = np.empty(_BLOCK + 1)
        self._stack = np.empty(2 * _BLOCK)
        self._depth = np.zeros(1, np.int64)

    @property
    def residual(self) -> np.ndarray:
        """The open reversals. Each step from one to the next is a half cycle."""
        return self._stack[: self._depth[0]].copy()

    def feed(self, samples: np.ndarray) -> np.ndarray:
        """The cycles that `samples` close, as rows of (from, to)."""
        samples = np.ascontiguousarray(samples, np.float64)
        if samples.ndim != 1:
            raise ValueError("a history has one dimension")
        closed = np.empty(((len(samples) + self._depth[0]) // 2 + 1, 2))
        total = 0
        for start in range(0, len(samples), _BLOCK):
            block = samples[start : start + _BLOCK]
            if self._depth[0] + _BLOCK + 1 > len(self._stack):
                self._stack = np.concatenate([self._stack, np.empty_like(self._stack)])
            found = self._count(
                block, len(block), self._turns, self._stack, self._depth, closed[total:]
            )
            if found < 0:
                raise ValueError("a sample is not finite")
            total += found
        closed.resize((total, 2), refcheck=False)
        return closed


class RangeHistogram:
    """Cycles by amplitude, in fixed memory. A tensile mean adds `sensitivity` times itself."""

    def __init__(self, sensitivity: float = 0.0) -> None:
        self._tally = native.kernel("rainflow", "tally", "FiffiF")
        self._sensitivity = sensitivity
        self._bins = np.zeros((1 << (63 - _SHIFT), 3))

    def add(self, pairs: np.ndarray, weight: float = 1.0) -> None:
        """Count each row of (from, to) as `weight` cycles."""
        pairs = np.ascontiguousarray(pairs, np.float64).reshape(-1, 2)
        self._tally(pairs, len(pairs), weight, self._sensitivity, _SHIFT, self._bins)

    def levels(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """For each bin in use, rising: its largest amplitude, its cycles and their average mean."""
        cycles, amplitudes, means = self._bins[self._bins[:, 0] > 0].T
        return amplitudes, cycles, means / cycles
