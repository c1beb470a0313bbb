"""Whole programs against NumPy: stages, tiles, counts and moments, with NaN, inf and odd sizes."""

import numpy as np
import pytest

from pfail.execution.tally import blank_sums, read_sums
from pfail.model import operations
from pfail_kernels import instructions, interpreter, native
from pfail_kernels.program import Program
from pfail_kernels.streams import aligned

NUMBERS = {"add": 2, "sub": 2, "mul": 2, "min": 2, "max": 2, "abs": 1, "sqrt": 1}
NUMBERS |= {"exp": 1, "log": 1, "atan": 1, "atan2": 2, "ndtr": 1}
CONSTANTS = np.array([0.75, -1.5, 0.0])


def random_program(seed, length=40):
    rng = np.random.default_rng(seed)
    steps = [("input", (k,)) for k in range(3)] + [("constant", (k,)) for k in range(2)]
    numbers, conditions = list(range(5)), [5]
    # Comparisons are with an input of their own: log(exp(x)) < x would be up to rounding.
    steps += [("lt", (0, 1)), ("input", (3,))]

    def pick(pool, count):
        return tuple(int(step) for step in rng.choice(pool, count, replace=len(pool) < count))

    for _ in range(length):
        op = str(rng.choice([*NUMBERS, "lt", "le", "lt", "and", "or", "not", "where"]))
        if op in ("and", "or", "not"):
            operands = pick(conditions, 1 if op == "not" else 2)
        elif op == "where":
            operands = pick(conditions, 1) + pick(numbers, 2)
        elif op in NUMBERS:
            operands = pick(numbers, NUMBERS[op])
        else:
            operands = (*pick(numbers, 1), 6)
        (numbers if op in NUMBERS or op == "where" else conditions).append(len(steps))
        steps.append((op, operands))
    stored = (*pick(numbers, 3), conditions[-1])
    return Program(tuple(steps), stored, pick(conditions, 4), (0, *numbers[-4:]))


def by_numpy(program, inputs):
    values = []
    with operations.quiet():
        for op, operands in program.steps:
            if op in ("input", "constant"):
                value = (inputs if op == "input" else CONSTANTS)[operands[0]]
            else:
                value = operations.NUMPY[op](*(values[step] for step in operands))
            values.append(np.broadcast_to(value, inputs.shape[1:]))
    return values


def by_kernel(program, inputs, block, load=native.model):
    count, sums = inputs.shape[1], blank_sums(program)
    stored = np.empty((len(program.stored), count))
    for first in range(0, count, block):
        size = min(block, count - first)
        rows, out = aligned(len(inputs), size), aligned(len(stored), size)
        rows[:], rows[:, :size] = np.nan, inputs[:, first : first + size]
        load(program)(rows, rows.shape[1], out, out.shape[1], size, CONSTANTS, sums)
        stored[:, first : first + size] = out[:, :size]
    return stored, read_sums(program, sums, count, False, count)


def check(program, inputs):
    """The compiled kernel and the interpreter each agree with NumPy, and store the same bits."""
    stored = [check_one(program, inputs, load) for load in (native.model, interpreter.interpreted)]
    np.testing.assert_array_equal(*stored)


def check_one(program, inputs, load):
    expected, (stored, tally) = by_numpy(program, inputs), by_kernel(program, inputs, 2**20, load)
    for row, step in zip(stored, program.stored, strict=True):
        assert row == pytest.approx(expected[step], rel=1e-9, nan_ok=True)
    for count, step in zip(tally.counts, program.counted, strict=True):
        assert count[:2] == ((expected[step] == 1).sum(), np.isnan(expected[step]).sum())
    for moments, step in zip(tally.moments, program.measured, strict=True):
        values = expected[step]
        not_finite = [np.isnan(values).sum(), (values == np.inf).sum(), (values == -np.inf).sum()]
        assert list(moments[-3:]) == not_finite
        if (finite := values[np.isfinite(values)]).size:
            facts = finite.mean(), finite.var() * finite.size, finite.min(), finite.max()
            assert moments[1:5] == pytest.approx(facts, rel=1e-7, abs=1e-9)
    assert by_kernel(program, inputs, 72, load)[1] == tally
    return stored


@pytest.mark.parametrize("seed", range(8))
def test_a_program_computes_and_tallies_what_numpy_does(seed):
    program, inputs = random_program(seed), np.random.default_rng(seed).uniform(0.1, 2, (4, 1539))
    check(program, inputs[:, :1536])
    check(program, inputs[:, :1])
    inputs[:, 700::211] = [[np.nan], [np.inf], [1.0], [1.0]]
    inputs[0, 1300] = -np.inf
    check(program, inputs)


@pytest.mark.parametrize("constant", range(3), ids=["positive", "negative", "zero"])
def test_a_fixed_multiple_of_an_output_has_its_own_moments(constant):
    steps = (("input", (0,)), ("constant", (constant,)), ("mul", (0, 1)))
    inputs = np.random.default_rng(0).lognormal(size=(1, 1001))
    inputs[0, 600:603] = np.inf, np.nan, np.inf
    check(Program(steps, measured=(2, 0)), inputs)


def test_a_program_too_wide_for_the_stack_works():
    steps = [("input", (0,)), ("constant", (0,)), ("mul", (0, 1))]
    for _ in range(100):
        steps += [("atan", (len(steps) - 1,)), ("add", (len(steps) - 1, 1))]
    measured = tuple(range(3, len(steps), 2))
    check(Program(tuple(steps), measured=measured), np.linspace(-3, 3, 301)[None])


def test_a_long_program_is_cut_into_loops_that_pass_on_numbers_and_conditions():
    steps = [("input", (k,)) for k in range(4)] + [("constant", (0,)), ("mul", (0, 4))]
    steps.append(("lt", (5, 1)))
    numbers, conditions = [5], [6]
    for k in range(70):
        new = len(steps)
        steps += [("mul", (numbers[-1], 4)), ("add", (new, k % 3)), ("lt", (new + 1, 3))]
        steps.append(("and" if k % 4 == 3 else "or", (conditions[-1], new + 2)))
        numbers, conditions = [*numbers, new + 1], [*conditions, new + 3]
    inputs = np.random.default_rng(0).uniform(0.1, 2, (4, 1027)) * [[1], [1], [1], [3]]
    inputs[1, 600], inputs[3, 900] = np.nan, np.nan
    for results in (slice(-1, None), slice(None)):
        counted, measured = tuple(conditions[results]), tuple(numbers[results])
        check(Program(tuple(steps), counted[-1:], counted, measured), inputs)


def test_the_interpreter_knows_every_inline_operation():
    from pfail_kernels.jit.arithmetic import INLINE

    assert set(instructions.ARITIES) == set(INLINE)
