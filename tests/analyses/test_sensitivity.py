"""Sensitivities, against closed forms."""

import math

import numpy as np
import pytest
from scipy import optimize, stats

import pfail
from analyses.toys import STANDARD, model, scenario

LINEAR = {
    "r": '{ dist = "normal", mean = "300 MPa", std = "24 MPa" }',
    "s": '{ dist = "normal", mean = "180 MPa", std = "18 MPa" }',
    "idle": STANDARD,
}


def covers(interval, exact):
    """Twice a 95 % interval is about four standard errors."""
    return abs(sum(interval) / 2 - exact) <= interval[1] - interval[0] + 1e-6


def test_sobol_indices_match_the_ishigami_function(cli, tmp_path):
    variables = dict.fromkeys(("x1", "x2", "x3"), '{ dist = "uniform", low = "-pi", high = "pi" }')
    more = '[derived]\ny = "sin(x1) + 7 * sin(x2)^2 + 0.1 * x3^4 * sin(x1)"'
    (tmp_path / "s.toml").write_text(scenario("y > 15", "", variables, more))
    found = cli("sensitivity", "s.toml", "--of", "y", "--seed", 1, "--json").json["sobol"]["y"]
    v1, v2, v13 = (1 + 0.1 * math.pi**4 / 5) ** 2 / 2, 49 / 8, 0.08 * math.pi**8 / 225
    exact = np.array([[v1, v1 + v13], [v2, v2], [0, v13]]) / (v1 + v2 + v13)
    for index, (first, total) in zip(found.values(), exact, strict=True):
        assert (index["first"], index["total"]) == pytest.approx((first, total), abs=0.002)
        assert covers(index["first_interval"], first) and covers(index["total_interval"], total)


@pytest.mark.parametrize(("method", "error"), [("fosm", 1e-4), ("form", 1e-4), ("auto", 0.01)])
def test_a_linear_margin_has_the_textbooks_derivatives(method, error):
    result = pfail.sensitivity(model("s > r", "", LINEAR), method, samples=2**14, seed=1, cov=0.05)
    r, s, idle = result.variables.values()
    assert (r.importance, s.importance, idle.importance) == pytest.approx((0.64, 0.36, 0))
    assert (r.dbeta_dmean, s.dbeta_dmean) == pytest.approx((1 / 30, -1 / 30), rel=error)
    assert (r.dbeta_dstd, s.dbeta_dstd) == pytest.approx((-96 / 900, -72 / 900), rel=2 * error)
    assert idle.dbeta_dmean == idle.dbeta_dstd == 0 and r.unit == "MPa"
    assert method != "auto" or covers(s.dbeta_dmean_interval, -1 / 30)
    assert result.sobol["f"]["r"].first == pytest.approx(0.64, abs=0.01)
    assert list(result.sobol["f"]) == ["r", "s"]


def lognormal(mean, std):
    shape = math.sqrt(math.log1p((std / mean) ** 2))
    return stats.lognorm(shape, scale=mean * math.exp(-(shape**2) / 2))


def uniform(mean, std):
    return stats.uniform(mean - 3**0.5 * std, 12**0.5 * std)


@pytest.mark.parametrize(
    ("entry", "dist", "limit"),
    [
        ('{ dist = "lognormal", mean = 10, std = 3 }', lognormal, 30),
        ('{ dist = "uniform", low = "10 - sqrt(27)", high = "10 + sqrt(27)" }', uniform, 15.19),
    ],
)
def test_a_derivative_keeps_the_distributions_family_even_near_its_bound(entry, dist, limit):
    def beta(mean, std):
        return stats.norm.isf(dist(mean, std).sf(limit))

    subject = model(f"x > {limit}", "", {"x": entry})
    found = pfail.sensitivity(subject, samples=256, seed=1, cov=0.05).variables["x"]
    by_mean = (beta(10 + 1e-6, 3) - beta(10 - 1e-6, 3)) / 2e-6
    by_std = (beta(10, 3 + 1e-6) - beta(10, 3 - 1e-6)) / 2e-6
    assert covers(found.dbeta_dmean_interval, by_mean) and covers(found.dbeta_dstd_interval, by_std)
    assert found.dbeta_dstd == pytest.approx(by_std, rel=0.03)


def test_correlated_variables_have_one_index_together_and_a_warning():
    more = '[correlation]\npairs = [["x1", "x2", 0.5]]'
    result = pfail.sensitivity(
        model("x1 + x2 + x3 > 6", "", 3, more), "form", samples=2**14, seed=1
    )
    totals = {name: index.total for name, index in result.sobol["f"].items()}
    assert totals == pytest.approx({"x1 + x2": 0.75, "x3": 0.25}, abs=0.01)
    assert "x1, x2 are correlated" in result.warnings[0] and "meaningless" in result.warnings[0]
    # β = 6 / √(σ1² + σ1·σ2 + σ2² + σ3²)
    assert result.variables["x1"].dbeta_dstd == pytest.approx(-6 * 1.5 / 8, rel=1e-3)


def test_one_mode_can_be_asked_for():
    subject = model({"f": "x1 > 2", "g": "x2 > 3"}, "", 2)
    result = pfail.sensitivity(subject, "form", of="g", samples=256, seed=1)
    assert result.result.beta == pytest.approx(3) and list(result.sobol) == ["g"]
    assert result.variables["x2"].importance == pytest.approx(1)


def test_a_quantity_with_no_variance_has_no_indices():
    subject = model("x1 > 3", more='[derived]\nlife = "where(x1 > 0, inf, 1)"\nfixed = "2 * a"')
    for name, reason in {"life": "infinite", "fixed": "does not scatter"}.items():
        with pytest.raises(pfail.AnalysisError, match=reason):
            pfail.sensitivity(subject, of=name, samples=256)
    with pytest.raises(pfail.InputError, match='did you mean "life"'):
        pfail.sensitivity(subject, of="live")


def test_a_mode_with_limits_in_different_units_has_no_margin_to_share_out():
    subject = model("s > r or idle > 3", "", LINEAR)
    result = pfail.sensitivity(subject, "form", samples=256, seed=1)
    assert not result.sobol and "different units" in result.warnings[0]


def test_sensitivities_depend_on_the_seed_alone():
    one, two = (
        pfail.sensitivity(
            model("s > r", "", LINEAR), samples=2**12, seed=1, cov=0.05, threads=count
        )
        for count in (1, 2)
    )
    assert one == two and "dβ/dmean" in str(one)


STACK = {
    "a": '{ dist = "tolerance", low = 9.9, high = 10.1 }',
    "b": '{ dist = "tolerance", low = 19.8, high = 20.2 }',
    "c": '{ dist = "uniform", low = 4.95, high = 5.05 }',
}
TOTAL = '[derived]\ntotal = "a + b + c"'


def test_a_shifted_mean_between_two_limits_lowers_beta_both_ways():
    subject = model("total < 34.75 or total > 35.25", "", STACK, TOTAL)
    found = pfail.sensitivity(subject, samples=256, seed=1)
    b = found.to_dict()["variables"]["b"]
    assert abs(b["dbeta_dmean"] * b["std"]) < 0.02
    for key in ("delta_beta_up", "delta_beta_down"):
        assert b[key] == pytest.approx(-0.639, abs=0.015) and covers(b[f"{key}_interval"], -0.639)
        assert f"{b[key]:+.3f} ± 0.0" in str(found)


def test_a_shift_of_a_bounded_variable_is_analysed_anew():
    parts = dict.fromkeys("ab", '{ dist = "uniform", low = 0, high = 1 }')
    found = pfail.sensitivity(model("a + b > 1.9", "", parts), "mc", samples=256, seed=1)
    up = stats.norm.isf((0.1 + 12**-0.5) ** 2 / 2) - stats.norm.isf(0.1**2 / 2)
    a = found.variables["a"]
    assert covers(a.delta_beta_up_interval, up) and a.delta_beta_up == pytest.approx(up, abs=0.015)
    assert a.delta_beta_down is None and a.delta_beta_down_interval[1] == math.inf
    assert "no failure" in str(found)


def truncated(mean, std):
    half = stats.halfnorm()
    return stats.halfnorm(mean - half.mean() * std / half.std(), std / half.std())


def weibull(mean, std):
    def excess(shape):
        return stats.weibull_min.std(shape) / stats.weibull_min.mean(shape) - std / mean

    shape = optimize.brentq(excess, 0.5, 50)
    return stats.weibull_min(shape, scale=mean / stats.weibull_min.mean(shape))


@pytest.mark.parametrize(
    ("entry", "dist"),
    [
        ('{ dist = "lognormal", mean = 10, std = 3 }', lognormal),
        ('{ dist = "weibull", mean = 10, std = 3 }', weibull),
        ('{ dist = "normal", mean = 5, std = 5, truncate = [5, 500] }', truncated),
    ],
)
def test_a_change_of_beta_is_that_of_the_distribution_with_the_new_moments(entry, dist):
    x = pfail.sensitivity(model("x > 20", "", {"x": entry}), "form", samples=256).variables["x"]
    moments = [(0, 1), (1, 1), (-1, 1), (0, 0.9)]
    base, *new = (stats.norm.isf(dist(x.mean + a * x.std, b * x.std).sf(20)) for a, b in moments)
    found = x.delta_beta_up, x.delta_beta_down, x.delta_beta_std
    assert found == pytest.approx(np.array(new) - base, abs=1e-4)


@pytest.mark.parametrize(("method", "error"), [("fosm", 1e-6), ("auto", 0.015)])
def test_a_change_of_beta_keeps_the_correlation(method, error):
    subject = model("x1 + x2 > 5", "", 2, '[correlation]\npairs = [["x1", "x2", 0.5]]')
    x = pfail.sensitivity(subject, method, samples=256, seed=1).variables["x1"]
    expected = -(3**-0.5), 3**-0.5, 5 / math.sqrt(0.81 + 0.9 + 1) - 5 / 3**0.5
    found = x.delta_beta_up, x.delta_beta_down, x.delta_beta_std
    assert found == pytest.approx(expected, abs=error)


@pytest.mark.parametrize(
    ("failure", "quantity"),
    [
        ("total < 34.75 or total > 35.25", "total, the quantity between the limits of f"),
        ("not (total > 34.75 and total < 35.25)", "total,"),
        ("abs(total - 35) > 0.25", "total,"),
        ("(total / 35 - 1)^2 > 5e-5", "total,"),
        ("min(35.25 - total, total - 34.75) < 0", "total,"),
        ("abs(35 - c - b - a) > 0.25", "the quantity between the limits of f"),
        ("a + b > 35.25 - c or a + b < 34.75 - c", "the margin of f to the nearer"),
    ],
)
def test_two_limits_have_the_indices_of_the_quantity_between_them(failure, quantity):
    found = pfail.sensitivity(model(failure, "", STACK, TOTAL), "form", samples=2**13, seed=1)
    firsts = {name: index.first for name, index in found.sobol["f"].items()}
    assert firsts == pytest.approx({"a": 4 / 23, "b": 16 / 23, "c": 3 / 23}, abs=0.01)
    assert found.sobol_quantities["f"].startswith(quantity)
    assert f"Sobol indices of {quantity}" in str(found)


def test_a_limit_that_scatters_keeps_its_share_of_an_unfolded_margin():
    found = pfail.sensitivity(model("abs(2 * x1) > 8 + x2", "", 2), "form", samples=2**13, seed=1)
    assert [index.first for index in found.sobol["f"].values()] == pytest.approx(
        [0.8, 0.2], abs=0.01
    )


def test_a_minor_absolute_term_leaves_the_margin_as_it_is():
    found = pfail.sensitivity(model("x1 + abs(x2) > 5", "", 2), "form", samples=2**13, seed=1)
    assert found.sobol_quantities == {"f": "the margin of f"}
    assert found.sobol["f"]["x1"].first == pytest.approx(1 / (2 - 2 / math.pi), abs=0.01)
