"""Runs any program from its list of instructions, each a SIMD loop over one tile of samples."""

from collections.abc import Callable
from typing import Any

from pfail_kernels import layout
from pfail_kernels.instructions import ARITIES, BASIC, INSTRUCTION_SIZE, ROW, TILE, TRANSFERS
from pfail_kernels.jit import simd, tally
from pfail_kernels.jit.arithmetic import CALLED, INLINE, Truth, as_number, as_truth
from pfail_kernels.jit.simd import INT64, REGISTER

# The operands that are conditions.
_TESTS = {"and": 2, "or": 2, "not": 1, "where": 1, "provided": 1}


def interpret(
    code: Any,
    inputs: Any,
    in_stride: int,
    outputs: Any,
    out_stride: int,
    n: int,
    constants: Any,
    sums: Any,
) -> int:
    """A model kernel, with the `code` from `interpreter.assemble` before its other arguments."""
    return _tiles(code, inputs, in_stride, outputs, out_stride, n, constants, sums)


@simd.procedure
def _tiles(builder: Any, code: Any, *arguments: Any) -> None:
    inputs, in_stride, outputs, out_stride, count, constants, sums = arguments
    length, row_count = (builder.load(simd.address(builder, code, k)) for k in range(2))
    with (
        simd.heap(builder, builder.mul(row_count, INT64(ROW))) as scratch,
        simd.passes(builder, count, TILE) as first,
        simd.passes(builder, length, INSTRUCTION_SIZE) as place,
    ):
        size = simd.least(builder, builder.sub(count, first), TILE)
        opcode, *operands = (
            builder.load(simd.address(builder, code, place, 2 + k)) for k in range(INSTRUCTION_SIZE)
        )
        rows = [simd.address(builder, scratch, builder.mul(k, INT64(ROW))) for k in operands]
        row, where = rows[0], operands[1]

        def transfer(name: str) -> None:
            if name == "input":
                source = simd.address(builder, inputs, first, builder.mul(where, in_stride))
                _loop(builder, size, lambda x: x, row, source)
            elif name == "constant":
                value = builder.load(simd.address(builder, constants, where))
                _loop(builder, size, lambda: simd.splat(builder, value, REGISTER), row)
            elif name == "stored":
                target = simd.address(builder, outputs, first, builder.mul(where, out_stride))
                _loop(builder, size, lambda x: x, target, row)
            elif name == "counted":
                tally.count(builder, simd.address(builder, sums, where), row, size)
            else:
                tally.measure(builder, simd.address(builder, sums, where), row, size)

        other, end = builder.append_basic_block(), builder.append_basic_block()
        switch = builder.switch(opcode, other)
        for number, name in enumerate(BASIC):
            switch.add_case(INT64(number), block := builder.append_basic_block())
            builder.position_at_end(block)
            if name in TRANSFERS:
                transfer(name)
            else:
                _loop(builder, size, _on_numbers(name), *rows[: 1 + ARITIES[name]])
            builder.branch(end)
        builder.position_at_end(other)
        simd.call_address(builder, opcode, size, *rows[:3])
        builder.branch(end)
        builder.position_at_end(end)


def _on_numbers(name: str) -> Callable[..., simd.Lanes]:
    """An inline operation that takes and gives conditions as 1, 0 or NaN."""
    tests = _TESTS.get(name, 0)

    def operation(*operands: simd.Lanes) -> simd.Lanes:
        truths: list[Truth] = [as_truth(operand) for operand in operands[:tests]]
        return as_number(INLINE[name](*truths, *operands[tests:]))

    return operation


def _loop(builder: Any, size: Any, function: Callable[..., Any], target: Any, *rows: Any) -> None:
    with simd.passes(builder, size, layout.WIDTH) as index:
        for part in range(0, layout.WIDTH, REGISTER):
            operands = (simd.load(builder, row, index, part, width=REGISTER) for row in rows)
            function(*operands).store(target, index, part)


def elementary(name: str, arity: int) -> Callable[..., int]:
    """The loop of one elementary function, which the interpreter calls by its address."""

    @simd.procedure
    def loop(builder: Any, count: Any, target: Any, *rows: Any) -> None:
        _loop(builder, count, CALLED[name], target, *rows[:arity])

    def kernel(count: int, target: Any, first: Any, second: Any) -> int:
        return loop(count, target, first, second)

    return kernel
