"""The end of a model's loop: counts of conditions, and moments and extremes of values.

The partial sums carry over from call to call, so a tally does not depend on the block size.
"""

from __future__ import annotations

import functools
import math
import operator
from collections.abc import Sequence
from typing import Any

from pfail_kernels import layout
from pfail_kernels.jit import simd
from pfail_kernels.jit.simd import Cell, Lanes

_RUNNING = (layout.SUM, layout.SQUARES, layout.LOWEST, layout.HIGHEST)


class Tally:
    """Writes the instructions that add one SIMD pass to the tally at `sums`."""

    def __init__(self, builder: Any, sums: Any, counted: int, measured: int) -> None:
        self._builder, self._sums = builder, sums
        self._counts = [layout.COUNT_SIZE * k for k in range(counted)]
        first = layout.COUNT_SIZE * counted
        self._records = [first + layout.MEASURE_SIZE * k for k in range(measured)]
        self._cells = {
            record + field: Cell(simd.load(builder, sums, record + field, width=layout.PARTIALS))
            for record in self._records
            for field in _RUNNING
        }
        zero = simd.splat(builder, simd.INT64(0), 1)
        self._hits = [Cell(zero) for _ in self._counts]

    def add(self, conditions: Sequence[Any], values: Sequence[Lanes], remaining: Any) -> None:
        """Add one pass, of which only the first `remaining` lanes may be real samples."""
        if not conditions and not values:
            return
        builder = self._builder
        deviations = [
            value - simd.splat(builder, builder.load(self._address(record + layout.SHIFT)))
            for value, record in zip(values, self._records, strict=True)
        ]
        # Masks cost as much as the sums themselves, so only a pass that needs them gets them.
        odd = builder.icmp_signed("<", remaining, simd.INT64(layout.WIDTH))
        if conditions:
            undefined = functools.reduce(operator.or_, (~(t | f) for t, f in conditions))
            odd = builder.or_(odd, undefined.any())
        if values:
            total = operator.add(*functools.reduce(operator.add, deviations).halves())
            odd = builder.or_(odd, (~(abs(total) < math.inf)).any())
        with builder.if_else(odd, likely=False) as (masked, unmasked):
            with masked:
                self._add_masked(conditions, values, deviations, remaining)
            with unmasked:
                for hits, (true, _) in zip(self._hits, conditions, strict=True):
                    self._count_hits(hits, true)
                for record, value, deviation in zip(self._records, values, deviations, strict=True):
                    self._measure(record, deviation, value, value)

    def write_back(self) -> None:
        for place, cell in self._cells.items():
            cell.get().store(self._sums, place)
        for place, hits in zip(self._counts, self._hits, strict=True):
            self._increase(place + layout.HITS, hits.get().lane(0))

    def _add_masked(
        self,
        conditions: Sequence[Any],
        values: Sequence[Lanes],
        deviations: Sequence[Lanes],
        remaining: Any,
    ) -> None:
        builder = self._builder
        lanes = simd.assemble(builder, [simd.DOUBLE(lane) for lane in range(layout.WIDTH)])
        real = lanes < simd.splat(builder, builder.sitofp(remaining, simd.DOUBLE))
        for place, hits, (true, false) in zip(self._counts, self._hits, conditions, strict=True):
            self._count_hits(hits, true & real)
            self._increase(place + layout.UNDEFINED, self._population(real & ~(true | false)))
        for record, value, deviation in zip(self._records, values, deviations, strict=True):
            finite = real & (abs(value) < math.inf)
            extremes = finite.select(value, math.inf), finite.select(value, -math.inf)
            self._measure(record, finite.select(deviation, 0.0), *extremes)
            for field, mask in (
                (layout.NOT_A_NUMBER, value.unordered(value)),
                (layout.PLUS_INFINITY, value.compare("==", math.inf)),
                (layout.MINUS_INFINITY, value.compare("==", -math.inf)),
            ):
                self._increase(record + field, self._population(mask & real))

    def _measure(self, record: int, deviation: Lanes, low: Lanes, high: Lanes) -> None:
        total, squares, lowest, highest = (self._cells[record + field] for field in _RUNNING)
        first, second = deviation.halves()
        total.set(total.get() + (first + second))
        squares.set(squares.get() + first.fma(first, second * second))
        for cell, relation, value in ((lowest, "<", low), (highest, ">", high)):
            first, second = value.halves()
            best = first.compare(relation, second).select(first, second)
            cell.set(best.compare(relation, cell.get()).select(best, cell.get()))

    def _count_hits(self, hits: Cell, mask: Lanes) -> None:
        hits.set(hits.get() + simd.assemble(self._builder, [self._population(mask)]))

    def _population(self, mask: Lanes) -> Any:
        return self._builder.ctpop(self._builder.zext(mask.packed(), simd.INT64))

    def _increase(self, place: int, count: Any) -> None:
        builder, pointer = self._builder, self._address(place)
        builder.store(
            builder.fadd(builder.load(pointer), builder.sitofp(count, simd.DOUBLE)), pointer
        )

    def _address(self, place: int) -> Any:
        return simd.address(self._builder, self._sums, place)
