"""Drawing from a mixture of Gaussians.

Component k has `stds[k]` in every direction but its own axes, rows `starts[k]` to `starts[k + 1]`
of `axes`. Those are orthonormal, and have `axis_stds`.
"""

from typing import Any

from pfail_kernels.jit.simd import after, helper

_TILE = 256


@helper
def _clear(target: Any, count: int) -> None:
    for i in range(count):
        target[i] = 0.0


@helper
def _add(target: Any, factor: float, source: Any, shift: float, count: int) -> None:
    for i in range(count):
        target[i] += factor * (source[i] - shift)


def place(
    points: Any,
    stride: int,
    size: int,
    edges: Any,
    components: int,
    means: Any,
    stds: Any,
    starts: Any,
    axes: Any,
    axis_stds: Any,
    scratch: Any,
) -> int:
    """Turn the standard normal columns from `edges[k]` to `edges[k + 1]` into component k's."""
    for k in range(components):
        for first in range(edges[k], edges[k + 1], _TILE):
            tile, count = after(points, first), min(_TILE, edges[k + 1] - first)
            for axis in range(starts[k], starts[k + 1]):
                _clear(scratch, count)
                for row in range(size):
                    _add(scratch, axes[axis * size + row], after(tile, row * stride), 0.0, count)
                stretch = axis_stds[axis] / stds[k] - 1
                for row in range(size):
                    factor = stretch * axes[axis * size + row]
                    _add(after(tile, row * stride), factor, scratch, 0.0, count)
            for row in range(size):
                values, mean, std = after(tile, row * stride), means[k * size + row], stds[k]
                for i in range(count):
                    values[i] = mean + std * values[i]
    return 0
