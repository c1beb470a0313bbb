"""Turns a `Program` into one numba kernel: a single SIMD loop over the samples."""

from __future__ import annotations

import math
import operator
from collections.abc import Callable
from typing import Any, NamedTuple

from pfail_kernels.jit import simd, vector_math
from pfail_kernels.jit.simd import Lanes
from pfail_kernels.jit.tally import Tally
from pfail_kernels.program import Program


class Truth(NamedTuple):
    """A condition in three-valued logic: where it is neither true nor false, it is undefined."""

    true: Lanes
    false: Lanes

    def choose(self, chosen: simd.Operand, other: simd.Operand) -> Lanes:
        return self.true.select(chosen, self.false.select(other, math.nan))


def _comparison(relation: str, opposite: str) -> Callable[[Lanes, Lanes], Truth]:
    return lambda a, b: Truth(a.compare(relation, b), a.compare(opposite, b))


def _extreme(relation: str) -> Callable[[Lanes, Lanes], Lanes]:
    return lambda a, b: a.unordered(a).select(a, a.compare(relation, b).select(a, b))


_OPERATIONS: dict[str, Callable[..., Any]] = {
    "add": operator.add,
    "sub": operator.sub,
    "mul": operator.mul,
    "div": operator.truediv,
    "neg": operator.neg,
    "abs": abs,
    "fma": Lanes.fma,
    "weigh": lambda weight, x: weight.compare("==", 0.0).select(0.0, weight * x),
    "defined": lambda x, fallback: x.unordered(x).select(fallback, x),
    "sqrt": lambda x: x.call("sqrt"),
    "pow": vector_math.power,
    "exp": vector_math.exp,
    "expm1": vector_math.expm1,
    "log": vector_math.log,
    "log1p": vector_math.log1p,
    "sin": vector_math.sin,
    "cos": vector_math.cos,
    "tan": lambda x: vector_math.sin(x) / vector_math.cos(x),
    "asin": lambda x: x.lane_by_lane("asin"),
    "acos": lambda x: x.lane_by_lane("acos"),
    "atan": lambda x: x.lane_by_lane("atan"),
    "atan2": lambda y, x: y.lane_by_lane("atan2", x),
    "ndtr": vector_math.ndtr,
    "ndtri": vector_math.ndtri,
    "min": _extreme("<"),
    "max": _extreme(">"),
    "lt": _comparison("<", ">="),
    "le": _comparison("<=", ">"),
    "eq": _comparison("==", "!="),
    "and": lambda a, b: Truth(a.true & b.true, a.false | b.false),
    "or": lambda a, b: Truth(a.true | b.true, a.false & b.false),
    "not": lambda a: Truth(a.false, a.true),
    "where": Truth.choose,
}


def model_kernel(program: Program) -> Callable[..., int]:
    """The function to compile. Its arguments are those of `layout.MODEL_SIGNATURE`."""

    @simd.procedure
    def loop(builder: Any, *arguments: Any) -> None:
        _emit_loop(builder, program, *arguments)

    def kernel(
        inputs: Any,
        in_stride: int,
        outputs: Any,
        out_stride: int,
        n: int,
        constants: Any,
        sums: Any,
    ) -> int:
        return loop(inputs, in_stride, outputs, out_stride, n, constants, sums)

    return kernel


def _emit_loop(builder: Any, program: Program, *arguments: Any) -> None:
    inputs, in_stride, outputs, out_stride, count, constants, sums = arguments
    tally = Tally(builder, sums, len(program.counted), len(program.measured))
    with simd.passes(builder, count) as index:
        values: list[Any] = []
        for operation, operands in program.steps:
            if operation == "input":
                row = builder.mul(in_stride, simd.INT64(operands[0]))
                values.append(simd.load(builder, inputs, index, row))
            elif operation == "constant":
                constant = builder.load(simd.address(builder, constants, operands[0]))
                values.append(simd.splat(builder, constant))
            else:
                values.append(_OPERATIONS[operation](*(values[i] for i in operands)))
        for row, step in enumerate(program.stored):
            value = values[step]
            value = value.choose(1.0, 0.0) if isinstance(value, Truth) else value
            value.store(outputs, index, builder.mul(out_stride, simd.INT64(row)))
        tally.add(
            [values[step] for step in program.counted],
            [values[step] for step in program.measured],
            builder.sub(count, index),
        )
    tally.write_back()
