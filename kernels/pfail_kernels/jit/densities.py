"""The densities of importance sampling, each divided by the standard normal density.

Points are columns. All loops run in whole passes of `layout.DENSITY_WIDTH`.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from numba.core import cgutils

from pfail_kernels.jit import simd, vector_math
from pfail_kernels.jit.simd import DOUBLE, INT64, Cell, Lanes
from pfail_kernels.layout import DENSITY_WIDTH


def gaussians(
    points: Any,
    stride: int,
    size: int,
    count: int,
    components: int,
    curvatures: Any,
    first_forms: Any,
    factors: Any,
    offsets: Any,
    first_terms: Any,
    rows: Any,
    slopes: Any,
    ratios: Any,
) -> int:
    """Write the sum over k of exp(curvatures[k]·|u|² + f₀ + Σ factors[i]·fᵢ²) to `ratios`.

    Component k has the linear forms f₀, f₁, … from `first_forms[k]` on. Form i is `offsets[i]` plus
    its terms from `first_terms[i]` on, each a slope times a row of the points.
    """
    return _gaussians(
        *(points, stride, size, count, components, curvatures, first_forms),
        *(factors, offsets, first_terms, rows, slopes, ratios),
    )


@simd.procedure
def _gaussians(builder: Any, points: Any, stride: Any, size: Any, count: Any, *more: Any) -> None:
    components, curvatures, first_forms, factors, offsets, first_terms, rows, slopes, ratios = more
    with simd.passes(builder, count, DENSITY_WIDTH) as index:

        def linear(form: Any) -> Lanes:
            total = Cell(_spread(builder, offsets, form))
            with _span(builder, first_terms, form) as term:
                u = _row(builder, points, _item(builder, rows, term), stride, index)
                total.set(u.fma(_spread(builder, slopes, term), total.get()))
            return total.get()

        squares, ratio = _zero(builder), _zero(builder)
        with simd.passes(builder, size, 1) as row:
            u = _row(builder, points, row, stride, index)
            squares.set(u.fma(u, squares.get()))
        with simd.passes(builder, components, 1) as k:
            mean = linear(_item(builder, first_forms, k))
            exponent = Cell(squares.get().fma(_spread(builder, curvatures, k), mean))
            with _span(builder, first_forms, k, skip=1) as form:
                along = linear(form)
                exponent.set((along * along).fma(_spread(builder, factors, form), exponent.get()))
            ratio.set(ratio.get() + _exp(exponent.get()))
        ratio.get().store(ratios, index)


def parts(
    points: Any,
    stride: int,
    count: int,
    members: int,
    states: int,
    width: int,
    rows: Any,
    heights: Any,
    means: Any,
    curvatures: Any,
    logarithms: Any,
) -> int:
    """Add the logarithm of each member's own Gaussian mixture to `logarithms`.

    `rows` is indexed by member and axis, `heights` by member and state, `means` by all three, and
    `curvatures` by state and axis.
    """
    return _parts(
        points, stride, count, members, states, width, rows, heights, means, curvatures, logarithms
    )


@simd.procedure
def _parts(builder: Any, points: Any, stride: Any, count: Any, members: Any, *more: Any) -> None:
    states, width, rows, heights, means, curvatures, logarithms = more
    with (
        simd.passes(builder, members, 1) as member,
        simd.passes(builder, count, DENSITY_WIDTH) as index,
    ):

        def exponent(state: Any) -> Lanes:
            place = builder.add(builder.mul(member, states), state)
            total = Cell(_spread(builder, heights, place))
            with simd.passes(builder, width, 1) as axis:
                row = _item(builder, rows, builder.mul(member, width), axis)
                u = _row(builder, points, row, stride, index)
                gap = u - _spread(builder, means, builder.mul(place, width), axis)
                curvature = _spread(builder, curvatures, builder.mul(state, width), axis)
                total.set((gap * gap).fma(curvature, (u * u).fma(0.5, total.get())))
            return total.get()

        ratio = _zero(builder)
        with builder.if_else(builder.icmp_signed("==", states, INT64(1))) as (single, several):
            with single:
                ratio.set(exponent(INT64(0)))
            with several:
                with simd.passes(builder, states, 1) as state:
                    ratio.set(ratio.get() + _exp(exponent(state)))
                ratio.set(vector_math.log(ratio.get()))
        before = simd.load(builder, logarithms, index, width=DENSITY_WIDTH)
        (before + ratio.get()).store(logarithms, index)


def add_exp(ratios: Any, logarithms: Any, count: int) -> int:
    """Add the exponentials of `logarithms` to `ratios`. NumPy's differ between processors."""
    return _add_exp(ratios, logarithms, count)


@simd.procedure
def _add_exp(builder: Any, ratios: Any, logarithms: Any, count: Any) -> None:
    with simd.passes(builder, count) as index:
        term = _exp(simd.load(builder, logarithms, index))
        (simd.load(builder, ratios, index) + term).store(ratios, index)


def _exp(x: Lanes) -> Lanes:
    """Never under 1e-200: that is nothing beside the other terms, and subnormals are slow."""
    return vector_math.exp((x < -460.0).select(-460.0, x))


def _item(builder: Any, array: Any, *offsets: Any) -> Any:
    return builder.load(simd.address(builder, array, *offsets))


def _spread(builder: Any, array: Any, *offsets: Any) -> Lanes:
    return simd.splat(builder, _item(builder, array, *offsets), DENSITY_WIDTH)


def _row(builder: Any, points: Any, row: Any, stride: Any, index: Any) -> Lanes:
    return simd.load(builder, points, builder.mul(row, stride), index, width=DENSITY_WIDTH)


def _zero(builder: Any) -> Cell:
    return Cell(simd.splat(builder, DOUBLE(0), DENSITY_WIDTH))


@contextmanager
def _span(builder: Any, firsts: Any, k: Any, skip: int = 0) -> Iterator[Any]:
    """A loop from `firsts[k] + skip` to `firsts[k + 1]`."""
    start = builder.add(_item(builder, firsts, k), INT64(skip))
    with cgutils.for_range_slice(builder, start, _item(builder, firsts, k, 1), INT64(1)) as (i, _):
        yield i
