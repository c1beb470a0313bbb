import math

import pytest
from scipy.special import ndtr

import pfail

A, B, C = (pfail.Variable(name, pfail.Normal(0, 1)) for name in "abc")


def lognormal_pair(rho):
    r = pfail.Variable("R", pfail.Lognormal(300, cov=0.3))
    s = pfail.Variable("S", pfail.Lognormal(100, cov=0.5))
    return pfail.Model(r < s, correlation=[(r, s, rho)])


@pytest.mark.parametrize("method", ["auto", "mc", "lhs", "sobol", "is", "subset", "form", "sorm"])
def test_every_method_honours_a_pearson_correlation(method):
    result = pfail.run(lognormal_pair(0.6), method, cov=0.02, seed=1)
    assert abs(result.pf / 8.06480e-4 - 1) < 4 * (result.cov or 1e-5)


def test_fosm_uses_the_pearson_correlation_itself():
    beta = 200 / math.sqrt(90**2 + 50**2 - 2 * 0.6 * 90 * 50)
    assert pfail.run(lognormal_pair(0.6), "fosm").beta == pytest.approx(beta)


def test_the_samples_have_the_correlations_asked_for():
    dists = [
        pfail.Uniform(0, 1),
        pfail.Gumbel(loc=0, scale=1),
        pfail.Exponential(1, truncate=(0, 2)),
    ]
    x, y, z = (pfail.Variable(name, dist) for name, dist in zip("xyz", dists, strict=True))
    derived = {"sx": x + 0, "sy": y + 0, "sz": z + 0, "xy": x + y, "xz": x + z, "yz": y + z}
    model = pfail.Model(x > 2, derived=derived, correlation=[(x, y, -0.5), (x, z, 0.7)])
    stds = {n: o.std for n, o in pfail.run(model, "mc", samples=2e6, seed=1).outputs.items()}
    for pair, rho in {"xy": -0.5, "xz": 0.7, "yz": 0.0}.items():
        a, b = (stds[f"s{name}"] for name in pair)
        assert (stds[pair] ** 2 - a * a - b * b) / (2 * a * b) == pytest.approx(rho, abs=0.004)


def test_a_correlation_of_0_999_works():
    model = pfail.Model(A - B > 0.2, correlation=[(A, B, 0.999)])
    result = pfail.run(model, seed=1)
    assert abs(result.pf / ndtr(-0.2 / math.sqrt(0.002)) - 1) < 4 * result.cov


def test_importance_factors_do_not_depend_on_the_order_of_correlated_variables():
    result = pfail.run(pfail.Model(A + B > 5, correlation=[(A, B, 0.8)]), "form")
    assert dict(result.importance) == pytest.approx({"a": 0.5, "b": 0.5})


def test_an_impossible_matrix_is_refused_by_its_variables():
    with pytest.raises(pfail.InputError, match=r"a, b, c: .* not positive definite"):
        pfail.Model(A > 3, correlation=[(A, B, 0.9), (B, C, 0.9), (A, C, -0.9)])


def test_an_unreachable_correlation_is_refused_with_the_range():
    product = math.sqrt(math.log(1.09) * math.log(1.25))
    low, high = (math.expm1(sign * product) / 0.15 for sign in (-1, 1))
    with pytest.raises(pfail.InputError, match=f"R, S: .* {low:.4f} to {high:.4f}"):
        lognormal_pair(-0.95)
