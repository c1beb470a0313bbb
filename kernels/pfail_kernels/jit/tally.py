"""The end of a model's kernel: counts of conditions, and moments and extremes of values.

Masks for NaN and the infinities cost as much as the sums themselves. So a tile is first tallied as
if it had none, and again with masks if it has some. Both ways give the same bits, and the partial
sums carry over from call to call, so a tally does not depend on the block size.
"""

import functools
import math
from collections.abc import Iterable, Sequence
from typing import Any

from numba.core import cgutils

from pfail_kernels import layout
from pfail_kernels.jit import simd
from pfail_kernels.jit.arithmetic import Truth
from pfail_kernels.jit.simd import DOUBLE, INT64, REGISTER, Cell, Lanes

_RUNNING = (layout.SUM, layout.SQUARES, layout.LOWEST, layout.HIGHEST)
_NOT_FINITE = (layout.NOT_A_NUMBER, layout.PLUS_INFINITY, layout.MINUS_INFINITY)


class Counter:
    """Counts the hits of a tile, and notes whether a condition may have been undefined."""

    def __init__(self, builder: Any, sums: Any, places: Sequence[int]) -> None:
        self._builder, zero = builder, simd.splat(builder, INT64(0), REGISTER)
        self._counts = [simd.address(builder, sums, layout.COUNT_SIZE * k) for k in places]
        self._hits = [Cell(zero) for _ in places]
        self._saw_nan = Cell(zero)

    def add(self, conditions: Iterable[Truth], compared: Sequence[Lanes]) -> None:
        for hits, condition in zip(self._hits, conditions, strict=True):
            hits.set(hits.get() - condition.true.cast(INT64, "sext"))
        for pair in (compared[i : i + 2] for i in range(0, len(compared), 2)):
            self._saw_nan.set(self._saw_nan.get() | pair[0].unordered(pair[-1]).cast(INT64, "sext"))

    def is_unsure(self, size: Any) -> Any:
        """True after a NaN, or after a last pass that ran beyond the `size` samples."""
        beyond = self._builder.and_(size, INT64(REGISTER - 1))
        unsure = self._builder.or_(beyond, self._saw_nan.get().sum())
        return cgutils.is_not_null(self._builder, unsure)

    def write(self) -> None:
        for count, hits in zip(self._counts, self._hits, strict=True):
            _increase(self._builder, count, layout.HITS, hits.get().sum())

    def recount(self, conditions: Iterable[Truth], remaining: Any) -> None:
        """In place of `write`: count one pass with masks. Its first `remaining` lanes are real."""
        real = _first_lanes(self._builder, remaining, REGISTER)
        for count, (true, false) in zip(self._counts, conditions, strict=True):
            for field, mask in ((layout.HITS, true), (layout.UNDEFINED, ~(true | false))):
                _increase(self._builder, count, field, _count_true(mask & real))


def count(builder: Any, counts: Any, row: Any, size: Any) -> None:
    """Add the first `size` conditions of `row`, each 1, 0 or NaN, to a condition's `counts`."""
    totals = [Cell(simd.splat(builder, INT64(0), REGISTER)) for _ in range(2)]
    with simd.passes(builder, size, REGISTER) as index:
        real = _first_lanes(builder, builder.sub(size, index), REGISTER)
        value = simd.load(builder, row, index, width=REGISTER)
        for total, mask in zip(totals, (value > 0.5, value.unordered(value)), strict=True):
            total.set(total.get() - (mask & real).cast(INT64, "sext"))
    for field, total in zip((layout.HITS, layout.UNDEFINED), totals, strict=True):
        _increase(builder, counts, field, total.get().sum())


def measure(builder: Any, record: Any, row: Any, size: Any) -> None:
    """Add the first `size` values of `row` to a record."""
    simd.subroutine(builder, "measure", _measure, record, row, size)


def measure_multiple(builder: Any, record: Any, row: Any, size: Any, base: Any, scale: Any) -> None:
    """As `measure`, for values that are `scale` times those already in the record `base`."""
    simd.subroutine(builder, "measure_multiple", _measure_multiple, record, row, size, base, scale)


def _measure_multiple(
    builder: Any, record: Any, row: Any, size: Any, base: Any, scale: Any
) -> None:
    factor = simd.splat(builder, scale, layout.PARTIALS)
    with builder.if_then(((factor > 1e-100) & (factor < 1e100)).any(), likely=True):
        for field in _RUNNING:
            running = simd.load(builder, base, field, width=layout.PARTIALS) * factor
            (running * factor if field == layout.SQUARES else running).store(record, field)
        for field in (layout.SHIFT, *_NOT_FINITE):
            value = simd.load(builder, base, field, width=1)
            (value if field in _NOT_FINITE else value * factor.shuffle([0])).store(record, field)
        builder.ret_void()
    measure(builder, record, row, size)


def _measure(builder: Any, record: Any, row: Any, size: Any) -> None:
    shift = simd.splat(builder, builder.load(simd.address(builder, record, layout.SHIFT)))
    not_finite = [builder.load(simd.address(builder, record, field)) for field in _NOT_FINITE]
    clean = builder.fcmp_ordered("==", functools.reduce(builder.fadd, not_finite), DOUBLE(0))
    whole = cgutils.is_null(builder, builder.and_(size, INT64(layout.WIDTH - 1)))
    with builder.if_then(builder.and_(clean, whole), likely=True):
        running = _Running(builder, record)
        with simd.passes(builder, size) as index:
            value = simd.load(builder, row, index)
            running.add(value - shift, value, value)
        with builder.if_then(builder.not_(running.is_not_finite()), likely=True):
            running.write()
            builder.ret_void()

    running = _Running(builder, record)
    counts = [Cell(simd.splat(builder, INT64(0))) for _ in _NOT_FINITE]
    with simd.passes(builder, size) as index:
        value = simd.load(builder, row, index)
        real = _first_lanes(builder, builder.sub(size, index), layout.WIDTH)
        value = real.select(value, math.nan)
        finite = abs(value) < math.inf
        extremes = finite.select(value, math.inf), finite.select(value, -math.inf)
        running.add(finite.select(value - shift, 0.0), *extremes)
        kinds = finite, value.compare("==", math.inf), value.compare("==", -math.inf)
        for count, mask in zip(counts, kinds, strict=True):
            count.set(count.get() - mask.cast(INT64, "sext"))
    running.write()
    finite, plus, minus = (count.get().sum() for count in counts)
    undefined = functools.reduce(builder.sub, (size, finite, plus, minus))
    for field, count in zip(_NOT_FINITE, (undefined, plus, minus), strict=True):
        _increase(builder, record, field, count)


class _Running:
    """A record's partial sums and extremes, held in registers until they are written."""

    def __init__(self, builder: Any, record: Any) -> None:
        self._record = record
        self._cells = [Cell(simd.load(builder, record, f, width=layout.PARTIALS)) for f in _RUNNING]

    def add(self, deviation: Lanes, low: Lanes, high: Lanes) -> None:
        total, squares, lowest, highest = self._cells
        first, second = deviation.halves()
        total.set(total.get() + (first + second))
        squares.set(squares.get() + first.fma(first, second * second))
        for cell, relation, value in ((lowest, "<", low), (highest, ">", high)):
            first, second = value.halves()
            best = first.compare(relation, second).select(first, second)
            cell.set(best.compare(relation, cell.get()).select(best, cell.get()))

    def is_not_finite(self) -> Any:
        return (~(abs(self._cells[0].get()) < math.inf)).any()

    def write(self) -> None:
        for field, cell in zip(_RUNNING, self._cells, strict=True):
            cell.get().store(self._record, field)


def _first_lanes(builder: Any, count: Any, width: int) -> Lanes:
    lanes = simd.assemble(builder, [DOUBLE(lane) for lane in range(width)])
    return lanes < simd.splat(builder, builder.sitofp(count, DOUBLE), width)


def _count_true(mask: Lanes) -> Any:
    return mask.builder.ctpop(mask.builder.zext(mask.packed(), INT64))


def _increase(builder: Any, sums: Any, place: int, count: Any) -> None:
    pointer = simd.address(builder, sums, place)
    builder.store(builder.fadd(builder.load(pointer), builder.sitofp(count, DOUBLE)), pointer)
