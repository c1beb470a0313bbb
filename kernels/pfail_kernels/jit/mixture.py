"""Drawing from a mixture of Gaussians, and its density.

Component k has `stds[k]` in every direction but its own axes, rows `starts[k]` to `starts[k + 1]`
of `axes`. Those are orthonormal, and have `axis_stds`.
"""

from typing import Any

from pfail_kernels.jit import simd, vector_math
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


@helper
def _add_square(target: Any, factor: float, source: Any, shift: float, count: int) -> None:
    for i in range(count):
        gap = source[i] - shift
        target[i] += factor * (gap * gap)


@simd.procedure
def _add_exp(builder: Any, target: Any, exponents: Any, count: Any) -> None:
    with simd.passes(builder, count) as index:
        term = vector_math.exp(simd.load(builder, exponents, index))
        (simd.load(builder, target, index) + term).store(target, index)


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


def density_ratio(
    points: Any,
    stride: int,
    size: int,
    total: int,
    components: int,
    means: Any,
    stds: Any,
    starts: Any,
    axes: Any,
    axis_stds: Any,
    log_heights: Any,
    scratch: Any,
    ratios: Any,
) -> int:
    """Add the mixture's density over the standard normal one to `ratios`, in whole passes."""
    base, exponent, along = scratch, after(scratch, _TILE), after(scratch, 2 * _TILE)
    for first in range(0, total, _TILE):
        tile, count = after(points, first), min(_TILE, total - first)
        _clear(base, count)
        for row in range(size):
            _add_square(base, 0.5, after(tile, row * stride), 0.0, count)
        for k in range(components):
            height, curvature = log_heights[k], -0.5 / (stds[k] * stds[k])
            for i in range(count):
                exponent[i] = base[i] + height
            for row in range(size):
                mean = means[k * size + row]
                _add_square(exponent, curvature, after(tile, row * stride), mean, count)
            for axis in range(starts[k], starts[k + 1]):
                _clear(along, count)
                for row in range(size):
                    mean = means[k * size + row]
                    _add(along, axes[axis * size + row], after(tile, row * stride), mean, count)
                extra = -0.5 / (axis_stds[axis] * axis_stds[axis]) - curvature
                _add_square(exponent, extra, along, 0.0, count)
            _add_exp(after(ratios, first), exponent, count)
    return 0
