import itertools
import re

import mpmath
import numpy as np
import pytest

from pfail.model import operations
from pfail_kernels import layout, native
from pfail_kernels.program import Program
from pfail_kernels.streams import aligned

RANDOM = np.random.default_rng(0)
SPECIAL = [0.0, 1.0, -1.0, 2.0, -2.0, 3.0, -3.0, 0.5, -0.5, 5e-324, 1e-310, 1e308, -1e308]
SPECIAL += [np.inf, -np.inf, np.nan]


def program_of(op, arity):
    inputs = [("input", (row,)) for row in range(arity)]
    return Program((*inputs, (op, tuple(range(arity)))), stored=(arity,))


def apply(op, *columns):
    count = len(columns[0])
    rows, out = aligned(len(columns), count), aligned(1, count)
    rows[:, :count] = columns
    native.model(program_of(op, len(columns)))(rows, rows.shape[1], out, 0, count, out, out)
    return out[0, :count]


def between(*ranges):
    return np.concatenate([RANDOM.uniform(low, high, 300) for low, high in ranges])


def exact_ndtri(p):
    from scipy.special import ndtri

    x = mpmath.mpf(float(ndtri(float(p))))
    return x - (mpmath.ncdf(x) - p) / mpmath.npdf(x)


ANGLES = np.concatenate([between((-7, 7), (-1e9, 1e9), (1e9, 1e22)), np.arange(1, 300) * np.pi / 2])
CASES = {
    "exp": (mpmath.exp, 2, between((-745, 709.7), (-1, 1), (-1e-9, 1e-9))),
    "expm1": (mpmath.expm1, 5, between((-40, 700), (-1, 1), (-1e-9, 1e-9))),
    "log": (mpmath.log, 2, np.exp(between((-744, 709), (-1, 1), (-1e-9, 1e-9)))),
    "log1p": (mpmath.log1p, 3, between((-1, 1e9), (-1, 1), (-1e-15, 1e-15))),
    "sin": (mpmath.sin, 3, ANGLES),
    "cos": (mpmath.cos, 3, ANGLES),
    "tan": (mpmath.tan, 5, ANGLES),
    "ndtr": (mpmath.ncdf, 6, between((-37, 9), (-3, 3))),
    "ndtri": (exact_ndtri, 8, np.exp(between((-700, 0), (-30, 0), (-3, 0)))),
}


def ulps(function, results, *columns):
    with mpmath.workdps(50):
        exact = [function(*map(mpmath.mpf, row)) for row in np.transpose(columns).tolist()]
        errors = [
            abs(got - want) / np.spacing(abs(float(want)))
            for got, want in zip(results.tolist(), exact, strict=True)
        ]
    return max(errors)


@pytest.mark.parametrize("op", CASES)
def test_functions_are_within_a_few_ulp(op):
    function, allowed, x = CASES[op]
    assert ulps(function, apply(op, x), x) <= allowed


def test_powers_are_within_two_ulp_up_to_overflow():
    x = np.exp(between((-700, 700), (-0.4, 0.4), (-1e-6, 1e-6)))
    y = RANDOM.uniform(-700, 700, len(x)) / np.log(x)
    assert ulps(mpmath.power, apply("pow", x, y), x, y) <= 2


@pytest.mark.parametrize(
    "op", [*CASES, "sqrt", "asin", "acos", "atan", "pow", "atan2", "min", "max"]
)
def test_special_values_are_numpys(op):
    arity = 2 if op in ("pow", "atan2", "min", "max") else 1
    columns = np.transpose(list(itertools.product(SPECIAL, repeat=arity)))
    with operations.quiet():
        expected = operations.NUMPY[op](*columns)
    np.testing.assert_allclose(apply(op, *columns), expected, rtol=1e-14, atol=1e-322)


def test_the_compiled_loop_is_vector_code_with_no_library_call():
    from pfail_kernels.jit.model import model_kernel

    steps = (("input", (0,)), ("exp", (0,)), ("log", (1,)), ("pow", (2, 0)))
    kernel = model_kernel(Program(steps, stored=(3,)))
    code = native.compile_function(kernel, layout.MODEL_SIGNATURE).inspect_llvm()
    assert re.search(r"llvm\.fma\.v[48]f64", code)
    assert not re.search(r"@(llvm\.)?(exp|log|pow)\b|= f(mul|add|div) double", code)


@pytest.mark.parametrize("op", ["exp", "log", "pow", "sin", "ndtr", "ndtri"])
def test_a_value_does_not_depend_on_its_neighbours(op):
    values = between((0, 1), (1e-20, 1e-9), (1, 700))[: 600 if op == "ndtri" else None]
    beside = np.repeat(values, 2)
    beside[1::2] = np.inf
    arity = 1 + (op == "pow")
    assert np.array_equal(apply(op, *[values] * arity), apply(op, *[beside] * arity)[::2])
