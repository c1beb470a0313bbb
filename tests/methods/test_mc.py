import math

import pytest
from scipy import stats

import pfail
from pfail.execution.tally import Count, Tally
from pfail.methods.common import intervals

X, Y, Z = (pfail.Variable(name, pfail.Normal(0, 1)) for name in "xyz")
ROOT = '[variables]\nx = { dist = "normal", mean = 1, std = 0.5 }\n[failure]\nlow = "%s"\n'


def mc(model, samples=1e6, **options):
    return pfail.run(model, "mc", samples=samples, **{"seed": 1} | options)


def test_the_crane_axle_has_its_exact_pf_and_moments():
    result = mc("crane_axle", 2e8)
    assert abs(result.pf / 5.0557e-5 - 1) < 4 * result.cov
    moment = result.outputs["moment"]
    assert (moment.mean, moment.std) == pytest.approx((2583.33, 249.84), abs=0.08)


@pytest.mark.parametrize("samples", [1, 7, 8, 9, 513, 2**20, 2**20 + 3])
def test_any_sample_count_is_honoured(samples):
    result = mc(pfail.Model(X < 5000, derived={"one": 1 + 0 * X}), samples)
    assert result.samples == result.failures == samples
    assert (result.pf, result.beta, result.outputs["one"].mean) == (1, None, 1)


def test_counts_do_not_overflow():
    tally = Tally(2**62, 2**62, (Count(2**61 + 1),))
    assert tally.merge(tally).merge(tally).counts[0].hits == 3 * 2**61 + 3


def test_the_interval_is_clopper_and_pearsons():
    exact = stats.binomtest(17, 5000).proportion_ci()
    assert intervals.binomial("mc", 17, 5000).interval == pytest.approx(exact)
    low, high = intervals.binomial("mc", 50, 10**13).interval
    assert (low, high) == pytest.approx(
        stats.gamma([50, 51]).ppf([0.025, 0.975]) / 1e13, rel=1e-6, abs=0
    )


def test_no_failure_gives_a_bound_and_a_hint():
    result = mc(pfail.Model(X > 9))
    assert result.interval == pytest.approx((0, 3.68887e-6), rel=1e-5)
    assert (result.pf, result.beta, result.cov) == (0, None, None)
    assert "--method auto" in result.warnings[0]


def test_a_drawn_seed_repeats_the_run():
    first, second = (mc("crane_axle", seed=None) for _ in range(2))
    assert first.seed != second.seed
    assert mc("crane_axle", seed=first.seed) == first


def test_sampling_stops_at_the_cov_or_at_the_cap():
    reached = mc("crane_axle", None, cov=0.05)
    assert 0.04 < reached.cov <= 0.05 and not reached.warnings
    capped = mc("crane_axle", 3e6, cov=0.01)
    assert capped.samples == 3e6 and "cap of 3,000,000" in capped.warnings[0]


def test_a_tiny_scatter_on_a_large_mean_keeps_its_digits():
    x = pfail.Variable("x", pfail.Normal(1e9, 1e-3))
    output = mc(pfail.Model(x > 0, derived={"r": x}), 3e6).outputs["r"]
    assert output.std == pytest.approx(1e-3, rel=4 / 6e6**0.5)
    assert 4e-3 < output.max - 1e9 < 7e-3 and 4e-3 < 1e9 - output.min < 7e-3


def test_infinite_and_undefined_outputs_are_counted_apart():
    derived = {"life": pfail.where(X < 0, math.inf, X), "root": pfail.sqrt(X)}
    result = mc(pfail.Model(X > 2, derived=derived))
    assert result.outputs["life"].mean == pytest.approx(stats.halfnorm.mean(), abs=0.004)
    assert result.outputs["life"].infinite_share == pytest.approx(0.5, abs=0.002)
    assert "root is undefined in 50 %" in result.warnings[0]


@pytest.mark.parametrize(
    ("system", "pf"),
    [
        ("a or b or c", 1 - 0.8**3),
        ("a and not b", 0.16),
        ("at_least(2, a, b, c)", 3 * 0.04 * 0.8 + 0.008),
        ("(a and b) or (a and c)", 0.2 * 0.36),
    ],
)
@pytest.mark.parametrize("method", ["mc", "fosm", "form"])
def test_systems_follow_their_logic(system, pf, method):
    variables = "".join(f'{v} = {{ dist = "normal", mean = 0, std = 1 }}\n' for v in "xyz")
    modes = "".join(
        f'{m} = "{v} > {stats.norm.isf(0.2)}"\n' for m, v in zip("abc", "xyz", strict=True)
    )
    model = pfail.loads(f'[variables]\n{variables}[failure]\n{modes}[system]\nfails = "{system}"')
    result = pfail.run(model, method, samples=1e6, seed=1)
    assert abs(result.pf / pf - 1) < 4 * (result.cov or 1e-4)


@pytest.mark.parametrize("method", ["auto", "mc", "lhs", "sobol", "is", "subset", "form"])
def test_an_undefined_limit_state_is_an_error_with_an_example(method):
    pattern = r'\[failure\] low: "sqrt\(x\) < 0.1" is undefined \(NaN\) in 2.[23] % .* at x = -'
    with pytest.raises(pfail.AnalysisError, match=pattern):
        pfail.run(pfail.loads(ROOT % "sqrt(x) < 0.1"), method, seed=1)


@pytest.mark.parametrize(
    "formula", ["min(sqrt(x), 5) < 0.1", "not sqrt(x) > 0.1", "where(log(x) > 0, 1, 2) > 3"]
)
def test_nan_never_counts_as_safe(formula):
    with pytest.raises(pfail.AnalysisError, match="undefined"):
        mc(pfail.loads(ROOT % formula))


@pytest.mark.parametrize("formula", ["where(x > 0, sqrt(x), 0) < 0.1", "x < 0 or sqrt(x) < 0.1"])
def test_an_undefined_part_that_does_not_matter_is_no_error(formula):
    result = mc(pfail.loads(ROOT % formula))
    assert abs(result.pf / stats.norm.cdf(-1.98) - 1) < 4 * result.cov


@pytest.mark.parametrize("method", ["mc", "is", "subset"])
def test_undefined_samples_can_count_as_failures(method):
    model = pfail.loads(ROOT % "sqrt(x) < 0.1" + '[run]\nundefined = "fail"')
    result = pfail.run(model, method, seed=1)
    assert abs(result.pf / stats.norm.cdf(-1.98) - 1) < 4 * result.cov
    assert "undefined" in result.warnings[0]
