"""Turns a `Program` into one numba kernel, which takes the samples through it a tile at a time."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from pfail_kernels import layout
from pfail_kernels.jit import simd, tally
from pfail_kernels.jit.arithmetic import CALLED, INLINE, Truth
from pfail_kernels.jit.simd import INT64, REGISTER
from pfail_kernels.jit.stages import Schedule, Stage
from pfail_kernels.program import Program

# A tile is as long as keeps its scratch rows to this many values, part of the first-level cache.
_SCRATCH = 2048
_TILES = (512, 256, 128, 64)


def model_kernel(program: Program) -> Callable[..., int]:
    """The function to compile. Its arguments are those of `layout.MODEL_SIGNATURE`."""

    @simd.procedure
    def tiles(builder: Any, *arguments: Any) -> None:
        _Writer(builder, program, *arguments).tiles()

    def kernel(
        inputs: Any,
        in_stride: int,
        outputs: Any,
        out_stride: int,
        n: int,
        constants: Any,
        sums: Any,
    ) -> int:
        return tiles(inputs, in_stride, outputs, out_stride, n, constants, sums)

    return kernel


class _Writer:
    """Writes the kernel's instructions."""

    def __init__(self, builder: Any, program: Program, *arguments: Any) -> None:
        self._builder, self._program = builder, program
        self._inputs, self._in_stride, self._outputs, self._out_stride = arguments[:4]
        self._count, self._constants, self._sums = arguments[4:]
        self._schedule = Schedule(program, CALLED)
        rows = self._schedule.row_count
        self._tile = next((tile for tile in _TILES if tile * rows <= _SCRATCH), _TILES[-1])
        # An odd number of cache lines, so that the rows do not compete for one cache set.
        self._stride = self._tile + layout.WIDTH

    def tiles(self) -> None:
        builder, schedule, tile = self._builder, self._schedule, INT64(self._tile)
        with (
            simd.scratch(builder, schedule.row_count * self._stride) as self._scratch,
            simd.passes(builder, self._count, self._tile) as self._first,
        ):
            left = builder.sub(self._count, self._first)
            self._size = builder.select(builder.icmp_signed("<", left, tile), left, tile)
            for stage in schedule.early:
                with self._loop(stage):
                    pass
                for operation, rows in stage.calls:
                    _call(builder, operation, self._size, *map(self._row, rows))
            self._results()

    def _results(self) -> None:
        builder, program, schedule = self._builder, self._program, self._schedule
        counter = tally.Counter(builder, len(program.counted))
        with self._loop(schedule.last) as (index, value):
            for row, step in enumerate(program.stored):
                stored = value(step)
                stored = stored.choose(1.0, 0.0) if isinstance(stored, Truth) else stored
                offset = builder.mul(self._out_stride, INT64(row))
                stored.store(self._outputs, offset, self._first, index)
            counter.add(map(value, program.counted), [*map(value, schedule.compared)])
        if program.counted:
            with builder.if_else(counter.is_unsure(self._size), likely=False) as (unsure, sure):
                with unsure, self._loop(schedule.recount) as (index, value):
                    remaining = builder.sub(self._size, index)
                    tally.recount(builder, self._sums, map(value, program.counted), remaining)
                with sure:
                    counter.write(self._sums)
        self._measure()

    def _measure(self) -> None:
        """An output that is a fixed multiple of an earlier one has that one's record, scaled."""
        builder, program = self._builder, self._program
        records: dict[int, Any] = {}
        for k, step in sorted(enumerate(program.measured), key=lambda pair: pair[1]):
            place = layout.COUNT_SIZE * len(program.counted) + layout.MEASURE_SIZE * k
            records[step] = record = simd.address(builder, self._sums, place)
            row, (operation, operands) = self._row(self._schedule.rows[step]), program.steps[step]
            factor = program.steps[operands[-1]] if operation == "mul" else ("", ())
            if factor[0] == "constant" and operands[0] in records:
                scale = builder.load(simd.address(builder, self._constants, *factor[1]))
                tally.measure_multiple(
                    builder, record, row, self._size, records[operands[0]], scale
                )
            else:
                tally.measure(builder, record, row, self._size)

    @contextmanager
    def _loop(self, stage: Stage) -> Iterator[tuple[Any, Callable[[int], Any]]]:
        """Yields the index within the tile, and a function that gives any step's lanes."""
        builder = self._builder
        with simd.passes(builder, self._size, REGISTER) as index:
            values: dict[int, Any] = {}

            def value(step: int) -> Any:
                if step not in values:
                    row = self._row(self._schedule.rows[step])
                    values[step] = simd.load(builder, row, index, width=REGISTER)
                return values[step]

            writes: dict[int, list[int]] = {}
            for step, row in stage.writes:
                writes.setdefault(step, []).append(row)
            for step in sorted({*stage.steps, *writes}):
                if step in stage.steps:
                    values[step] = self._compute(step, index, value)
                for row in writes.get(step, ()):
                    value(step).store(self._row(row), index)
            yield index, value

    def _compute(self, step: int, index: Any, value: Callable[[int], Any]) -> Any:
        builder, (operation, operands) = self._builder, self._program.steps[step]
        if operation == "input":
            offset = builder.mul(self._in_stride, INT64(operands[0]))
            return simd.load(builder, self._inputs, offset, self._first, index, width=REGISTER)
        if operation == "constant":
            constant = builder.load(simd.address(builder, self._constants, operands[0]))
            return simd.splat(builder, constant, REGISTER)
        return INLINE[operation](*map(value, operands))

    def _row(self, row: int) -> Any:
        return simd.address(self._builder, self._scratch, row * self._stride)


def _call(builder: Any, operation: str, count: Any, *rows: Any) -> None:
    def body(builder: Any, count: Any, *rows: Any) -> None:
        with simd.passes(builder, count, REGISTER) as index:
            operands = [simd.load(builder, row, index, width=REGISTER) for row in rows]
            CALLED[operation](*operands).store(rows[0], index)

    simd.subroutine(builder, operation, body, count, *rows)
