import math

import numpy as np
import pytest
from scipy import stats
from scipy.special import ndtr

import pfail
from pfail.methods.common.multinormal import Polytope, contributions
from problems import HARD, PUBLIC

X, Y = (pfail.Variable(name, pfail.Normal(0, 1)) for name in "xy")


@pytest.mark.parametrize("method", ["fosm", "form", "sorm"])
@pytest.mark.parametrize("beta", [-8, -2, -0.5, 0, 1, 4, 8])
def test_linear_margins_have_their_exact_beta(method, beta):
    level = pfail.Parameter("level", 5 * beta)
    result = pfail.run(pfail.Model(level < 3 * X + 4 * Y), method, samples=1000)
    assert result.beta == pytest.approx(beta, abs=1e-7)
    assert (result.pf, result.reliability) == pytest.approx(
        (ndtr(-beta), ndtr(beta)), rel=1e-5, abs=0
    )
    assert dict(result.importance) == pytest.approx({"x": 0.36, "y": 0.64}, abs=1e-6)
    assert result.interval is result.cov is None


def test_the_crane_axle_by_fosm_and_by_its_sampled_moments():
    result = pfail.run("crane_axle", "fosm", seed=1)
    assert result.beta == pytest.approx(3.89117, abs=5e-6)
    mean, std = (moment / (0.1 * 57**3) * 1e3 for moment in (2583.33, 249.84))
    expected = (250 - mean) / math.hypot(25, std)
    assert result.modes["fatigue"].statistical_beta == pytest.approx(expected, abs=0.012)


def test_the_design_point_is_in_the_users_units_and_on_the_limit_state():
    r = pfail.Variable("r", pfail.Normal("250 MPa", "30 MPa"))
    s = pfail.Variable("s", pfail.Normal("0.1 GPa", "0.04 GPa"))
    (point,) = pfail.run(pfail.Model(s > r), "form").design_points
    assert point.beta == pytest.approx(3)
    assert dict(point.values) == pytest.approx({"r": 196, "s": 0.196})


@pytest.mark.parametrize("method", ["form", "sorm"])
@pytest.mark.parametrize("scale", [1, 1e-19, 1e11])
@pytest.mark.parametrize("opaque", [False, True])
def test_a_cantilever_is_the_same_in_any_units_and_through_a_function(method, scale, opaque):
    moments = {"E": (3e7 * scale, 0.1), "F": (3e4 * scale, 0.3), "L": (255, 0.02), "I": (400, 0.05)}
    variables = [pfail.Variable(n, pfail.Lognormal(m, cov=c)) for n, (m, c) in moments.items()]

    def deflection(e, f, length, i):
        return f * length**3 / (3 * e * i)

    value = pfail.call(deflection, *variables) if opaque else deflection(*variables)
    assert pfail.run(pfail.Model(value > 40), method).pf == pytest.approx(2.89076e-4, rel=1e-4)


def test_fosm_takes_differences_of_a_users_function():
    value = pfail.call(lambda x, y: np.exp(x) + 2 * y, X, Y)
    assert pfail.run(pfail.Model(value > 7), "fosm").beta == pytest.approx(6 / 5**0.5, rel=1e-6)


@pytest.mark.parametrize("method", ["form", "sorm"])
def test_no_design_point_is_an_error_and_never_a_zero(method):
    r, s = pfail.Variable("R", pfail.Uniform(2, 3)), pfail.Variable("S", pfail.Uniform(0, 1))
    with pytest.raises(pfail.AnalysisError, match="no design point"):
        pfail.run(pfail.Model(r < s), method)


def test_fosm_refuses_a_margin_that_is_flat_at_the_means():
    with pytest.raises(pfail.AnalysisError, match="flat"):
        pfail.run(PUBLIC["RP75"].model(), "fosm")


@pytest.mark.parametrize("method", ["fosm", "form"])
def test_the_two_limits_of_one_quantity_exclude_each_other(method):
    assert pfail.run(pfail.Model((X < -1) | (X > 0.5)), method).pf == pytest.approx(
        ndtr(-1) + ndtr(-0.5)
    )


@pytest.mark.parametrize("name", ["two_sides", "misleading_slopes", "step", "thin_slab", "wedge"])
def test_form_is_exact_where_the_regions_are_flat_sided(name):
    assert pfail.run(HARD[name].model(), "form").pf == pytest.approx(HARD[name].pf, rel=1e-3)


@pytest.mark.parametrize(
    ("name", "points"), [("RP22", 1), ("RP75", 2), ("four_branch_7", 4), ("RP28", 2)]
)
def test_sorm_finds_every_point_and_mends_the_curvature(name, points):
    result = pfail.run(PUBLIC[name].model(), "sorm")
    assert len(result.design_points) == points
    assert result.pf == pytest.approx(PUBLIC[name].pf, rel=0.03)


def test_form_does_not_stop_at_a_saddle():
    result = pfail.run(HARD["concave"].model(), "form")
    nearest = math.sqrt((8 - 1 / 0.6) / 0.3 + 1 / 0.36)
    assert [point.beta for point in result.design_points] == pytest.approx([nearest] * 2)


@pytest.mark.parametrize(
    ("problem", "warning"), [(HARD["sphere_10"], "not isolated"), (PUBLIC["RP31"], "contradict")]
)
def test_form_warns_where_it_can_tell_that_it_is_wrong(problem, warning):
    assert warning in pfail.run(problem.model(), "form", seed=1).warnings[0]


def test_a_mode_with_no_design_point_has_no_figure():
    u = pfail.Variable("u", pfail.Uniform(0, 1))
    result = pfail.run(pfail.Model({"real": X > 3, "never": u > 2}), "form")
    assert result.beta == pytest.approx(3)
    assert math.isnan(result.modes["never"].pf) and "mode never" in result.warnings[0]


@pytest.mark.parametrize("rho", [-0.5, 0.3, 0.95])
def test_the_multinormal_integral_is_scipys(rho):
    normals, offsets = np.array([[1, 0], [rho, math.sqrt(1 - rho * rho)]]), np.array([1.5, 2.0])
    both = stats.multivariate_normal(cov=[[1, rho], [rho, 1]]).cdf(-offsets)
    assert sum(contributions([Polytope(normals, offsets)])) == pytest.approx(both, rel=1e-3)
    halves = [Polytope(normals[[k]], offsets[[k]]) for k in range(2)]
    assert sum(contributions(halves)) == pytest.approx(ndtr(-offsets).sum() - both, rel=1e-3)


def test_fosm_refuses_a_plateau_that_its_plane_would_call_perfectly_safe():
    load = pfail.Variable("load", pfail.Normal(1, 0.2))
    damage = pfail.where(load < 2, 0, load**20 / 2**20)
    with pytest.raises(pfail.AnalysisError, match="flat"):
        pfail.run(pfail.Model(damage > 1), "fosm")
