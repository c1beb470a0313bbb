"""A model's kernel without compiling the model: one compiled loop reads the program's steps.

It computes the same bits as the compiled kernel, at a lower speed. That suits a search, which needs
several kernels for few samples each: compiling one takes from 0.1 s to a minute.
"""

import functools
from collections.abc import Callable

import numpy as np

from pfail_kernels import layout, native
from pfail_kernels.instructions import BASIC, INSTRUCTION_SIZE, TRANSFERS
from pfail_kernels.program import Program


@functools.lru_cache(maxsize=256)
def interpreted(program: Program) -> native.Native:
    """A kernel with `layout.MODEL_SIGNATURE`, as `native.model` gives."""
    interpret = native.kernel("interpreter", "interpret", "I" + layout.MODEL_SIGNATURE)
    return native.bound(interpret, assemble(program), layout.MODEL_SIGNATURE)


def assemble(program: Program) -> np.ndarray:
    """The length of the instructions, the number of scratch rows, and then the instructions."""
    records = layout.COUNT_SIZE * len(program.counted)
    results: dict[int, list[tuple[str, int]]] = {}
    for kind, first, size in (
        ("stored", 0, 1),
        ("counted", 0, layout.COUNT_SIZE),
        ("measured", records, layout.MEASURE_SIZE),
    ):
        for place, step in enumerate(getattr(program, kind)):
            results.setdefault(step, []).append((kind, first + size * place))
    last_use = {
        operand: step
        for step, (name, operands) in enumerate(program.steps)
        for operand in (step, *(() if name in TRANSFERS else operands))
    }
    code: list[int] = []
    rows: list[int] = []
    free: list[int] = []
    count = 0
    for step, (name, operands) in enumerate(program.steps):
        if name not in TRANSFERS:
            free += [rows[operand] for operand in {*operands} if last_use[operand] == step]
            operands = tuple(rows[operand] for operand in operands)
        rows.append(free.pop() if free else count)
        count = max(count, rows[step] + 1)
        code += [_opcode(name, len(operands)), rows[step], *operands, 0, 0][:INSTRUCTION_SIZE]
        for kind, place in results.get(step, ()):
            code += [BASIC.index(kind), rows[step], place, 0, 0]
        if last_use[step] == step:
            free.append(rows[step])
    return np.array([len(code), count, *code], dtype=np.int64)


@functools.cache
def _opcode(name: str, arity: int) -> int:
    def source() -> Callable[..., int]:
        from pfail_kernels.jit.interpreter import elementary

        return elementary(name, arity)

    return BASIC.index(name) if name in BASIC else native.load(name, "iFFF", source).address
