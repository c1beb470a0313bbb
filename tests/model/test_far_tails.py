"""Truncation to a range whose probability is too small for a float. mpmath gives the values."""

import math

import mpmath
import numpy as np
import pytest
from scipy.special import ndtr

import pfail
from pfail.compiler.lower import compile_nodes
from pfail.model import Transformation, graph, node_of

INF = math.inf
NORMAL, LOGNORMAL = {"mean": 0, "std": 1}, {"log_mean": 0, "log_std": 0.1}
GUMBEL, WEIBULL = {"loc": 0, "scale": 1}, {"shape": 400, "scale": 1}
TRIANGLE = {"low": -3, "mode": -1, "high": 0}
# Each has the probability of the tail that holds the range.
RANGES = {
    "normal, just scaled": (pfail.Normal, NORMAL, (21.4, INF), lambda x: mpmath.ncdf(-x)),
    "normal above": (pfail.Normal, NORMAL, (45, 46), lambda x: mpmath.ncdf(-x)),
    "normal below": (pfail.Normal, NORMAL, (-INF, -700), mpmath.ncdf),
    "tolerance": (pfail.Tolerance, {"low": -3, "high": 3}, (-60.01, -60), mpmath.ncdf),
    "lognormal above": (
        pfail.Lognormal,
        LOGNORMAL,
        (100, INF),
        lambda x: mpmath.ncdf(-10 * mpmath.log(x)),
    ),
    "lognormal below": (
        pfail.Lognormal,
        LOGNORMAL,
        (0, 0.01),
        lambda x: mpmath.ncdf(10 * mpmath.log(x)),
    ),
    "gumbel above": (pfail.Gumbel, GUMBEL, (800, 803), lambda x: -mpmath.expm1(-mpmath.exp(-x))),
    "gumbel below": (pfail.Gumbel, GUMBEL, (-INF, -7), lambda x: mpmath.exp(-mpmath.exp(-x))),
    "weibull above": (pfail.Weibull, WEIBULL, (1.02, INF), lambda x: mpmath.exp(-(x**400))),
    "weibull below": (pfail.Weibull, WEIBULL, (0, 0.1), lambda x: -mpmath.expm1(-(x**400))),
    "exponential": (pfail.Exponential, {"mean": 1}, (1000, 1002), lambda x: mpmath.exp(-x)),
    "rayleigh above": (pfail.Rayleigh, {"scale": 1}, (50, INF), lambda x: mpmath.exp(-x * x / 2)),
    "rayleigh below": (pfail.Rayleigh, {"scale": 1}, (0, 1e-80), lambda x: x * x),
    "triangular": (pfail.Triangular, TRIANGLE, (-1e-9, 0), lambda x: x * x),
}


def share_below(x, bounds, tail):
    with mpmath.workdps(40):
        low, high, at = (tail(mpmath.mpf(float(value))) for value in (*bounds, x))
        return float((at - low) / (high - low))


@pytest.mark.parametrize("name", RANGES)
def test_the_quantiles_of_a_far_range_are_exact_in_numpy_and_in_a_kernel(name):
    family, arguments, bounds, tail = RANGES[name]
    x = pfail.Variable("x", family(**arguments, truncate=bounds))
    transformation = Transformation(pfail.Model(x > 0), "normal", [node_of(x)])
    z, compiled = np.linspace(-3, 3, 8), compile_nodes(transformation, [node_of(x)])
    (by_numpy,) = graph.evaluate(
        transformation.express([node_of(x)]), {transformation.inputs[0]: z}
    )
    for values in (by_numpy, compiled.kernel.apply(z[None], 8, compiled.constants({}))[0]):
        shares = [share_below(value, bounds, tail) for value in values]
        assert shares == pytest.approx(ndtr(z), abs=1e-9)


@pytest.mark.parametrize("method", ["mc", "is", "form", "sorm"])
def test_every_method_gives_the_pf_of_a_far_range(method):
    x = pfail.Variable("x", pfail.Normal(0, 1, truncate=(45, 46)))
    result = pfail.run(pfail.Model(x > 45.02), method, seed=1)
    assert result.pf == pytest.approx(0.406308, rel=4 * result.cov if result.cov else 2e-6)


def test_the_moments_of_a_far_range_are_exact():
    with mpmath.workdps(40):
        mean = mpmath.npdf(45) / mpmath.ncdf(-45)
        expected = float(mean), float(mpmath.sqrt(1 + 45 * mean - mean**2))
    assert pfail.Normal(0, 1, truncate=(45, INF)).moments({}) == pytest.approx(expected, rel=1e-11)


def test_a_parameter_can_move_a_range_into_the_far_tail():
    low = pfail.Parameter("low", 1)
    model = pfail.Model(pfail.Variable("x", pfail.Normal(0, 1, truncate=(low, INF))) > low + 0.02)
    for start in (1, 21, 22, 45, 300):
        exact = float(mpmath.ncdf(-start - 0.02) / mpmath.ncdf(-start))
        found = pfail.run(model.with_parameters({"low": start}), "form").pf
        assert found == pytest.approx(exact, rel=1e-5)


@pytest.mark.parametrize("family", [pfail.Normal, pfail.Gumbel, pfail.Weibull])
def test_an_ordinary_range_gives_the_same_samples_with_a_parameter_as_with_a_number(family):
    def failures(low):
        x = pfail.Variable("x", family(mean=10, std=1, truncate=(low, 12)))
        return pfail.run(pfail.Model(x > 11), "mc", samples=1e5, seed=1).failures

    assert failures(pfail.Parameter("low", 9)) == failures(9)


@pytest.mark.parametrize(
    "dist",
    [
        pfail.Normal(0, 1, truncate=(1e6, INF)),
        pfail.Weibull(shape=2, scale=1, truncate=(-2, -1)),
        pfail.Lognormal(1, 1, truncate=(-2, 0)),
        pfail.Uniform(0, 1, truncate=(2, 3)),
    ],
)
def test_a_range_with_nothing_to_compute_is_refused(dist):
    with pytest.raises(pfail.InputError, match="truncate leaves nothing"):
        pfail.Model(pfail.Variable("x", dist) > 0)
