"""Every method and analysis treats undefined samples alike."""

import numpy as np
import pytest
from scipy.special import ndtr, ndtri

import pfail
from analyses.toys import model

X, Y = (pfail.Variable(name, pfail.Normal(0, 1)) for name in "xy")
A = pfail.Parameter("a", 1.5)
ROOTS = {"formula": pfail.sqrt, "function": lambda value: pfail.call(np.sqrt, value)}
each_root = pytest.mark.parametrize("root", ROOTS.values(), ids=ROOTS)
QUICK = {"samples": 2**14, "seed": 1}


@each_root
@pytest.mark.parametrize("method", ["form", "sorm"])
def test_an_undefined_region_counts_as_failure_even_if_the_medians_fail(root, method):
    result = pfail.run(pfail.Model(root(1.5 - X) > 0.7), method, undefined="fail", **QUICK)
    assert result.pf == pytest.approx(ndtr(1.01) + ndtr(-1.5), abs=1e-4)
    assert "undefined" in result.warnings[0]


@each_root
@pytest.mark.parametrize("method", ["fosm", "form", "sorm"])
def test_an_undefined_region_counts_once_where_it_overlaps_the_failures(root, method):
    subject = pfail.Model(Y + 0 * root(2 + X) > 1.5)
    result = pfail.run(subject, method, undefined="fail", **QUICK)
    assert result.pf == pytest.approx(1 - ndtr(2) * ndtr(1.5), rel=2e-3)


def test_a_root_counts_as_undefined_only_where_it_is_used():
    subject = pfail.Model(pfail.where(Y > 1, 0 * pfail.sqrt(X + 2), 0) + X > 4)
    result = pfail.run(subject, "form", undefined="fail", **QUICK)
    assert result.pf == pytest.approx(ndtr(-1) * ndtr(-2) + ndtr(-4), rel=5e-3)


def test_fosm_finds_no_undefined_region_beyond_a_distributions_bounds():
    subject = pfail.Model(pfail.sqrt(pfail.Variable("u", pfail.Uniform(1, 7))) > 4)
    result = pfail.run(subject, "fosm", undefined="fail", **QUICK)
    assert result.beta == pytest.approx(2 / (3**0.5 / 4))


@pytest.mark.parametrize("method", ["fosm", "form", "sorm"])
def test_a_rare_undefined_region_that_outweighs_pf_is_an_error(method):
    with pytest.raises(pfail.AnalysisError, match=r"undefined \(NaN\) in a share of 9.9e-10"):
        pfail.run(pfail.Model(pfail.sqrt(6 + X) > 3.9), method, **QUICK)


@each_root
@pytest.mark.parametrize("method", ["fosm", "form", "mc"])
def test_a_sweep_says_what_a_run_says(root, method):
    subject, vary = pfail.Model(root(A + X) > 2.5), {"a": [1.5, 4.5, 7, 30]}
    strict, lenient = (
        pfail.sweep(subject, vary, method, undefined=choice, **QUICK).columns
        for choice in ("error", "fail")
    )
    assert strict["status"][[0, 2]].tolist() == ["no answer", "ok"]
    assert "undefined" in strict["message"][0] and "undefined" in lenient["message"][0]
    assert lenient["pf"][0] == pytest.approx(ndtr(-1.5), abs=0.008)
    for k, a in enumerate(vary["a"][:3]):
        own = pfail.run(subject, method, undefined="fail", parameters={"a": a}, **QUICK)
        assert lenient["pf"][k] == pytest.approx(own.pf, rel=1e-4)


@pytest.mark.parametrize("method", ["fosm", "form", "auto"])
def test_a_design_and_its_window_keep_clear_of_undefined_samples(method):
    subject = model("x1 + 0 * sqrt(10 - a - x1) > a")
    problem = {"target": {"beta": 3}, "vary": {"a": [1, 9]}, "minimize": "a", "cov": 0.02}
    result = pfail.design(subject, method=method, undefined="fail", seed=1, **problem)
    (window,) = result.windows["a"]
    assert (window.low, window.high) == pytest.approx((3, 7), abs=0.05)


def test_a_shifted_mean_that_makes_samples_undefined_is_treated_as_in_a_run():
    subject = model("sqrt(x) > 1.4", "", {"x": '{ dist = "uniform", low = 0, high = 2 }'})
    strict, lenient = (
        pfail.sensitivity(subject, undefined=choice, samples=256, seed=1, cov=0.05)
        for choice in ("error", "fail")
    )
    assert strict.variables["x"].delta_beta_down is None
    assert "x (mean − std)" in strict.warnings[0] and "undefined" in strict.warnings[0]
    expected = ndtri(0.02) - ndtri(12**-0.5)
    assert lenient.variables["x"].delta_beta_down == pytest.approx(expected, abs=0.02)


def test_a_comparison_can_count_undefined_samples_as_failures():
    found = pfail.compare(model("sqrt(1.5 + x1) > 2.5"), undefined="fail", **QUICK)
    pfs = [result.pf for result in found.results.values()]
    assert len(pfs) > 7 and pfs == pytest.approx([ndtr(-1.5)] * len(pfs), abs=0.008)
