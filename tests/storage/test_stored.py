"""Post-processing, against closed forms and against NumPy on the same rows."""

import math

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

import pfail
from pfail.storage import streaming

SCENARIO = """
[parameters]
limit = "0.7 kN"
[variables]
load = { dist = "normal", mean = "10 kN", std = "1 kN" }
other = { dist = "normal", mean = 0, std = 1 }
[derived]
capped = { expr = "min(load, 10123.7 N)", unit = "lbf" }
[failure]
overload = "load > %s kN"
"""


def stored(folder, threshold, **options):
    pfail.run(pfail.loads(SCENARIO % threshold), seed=4, out=folder, **options)
    return pfail.open_run(folder)


@pytest.fixture(scope="module")
def unweighted(tmp_path_factory):
    return stored(tmp_path_factory.mktemp("crude"), 12, method="lhs", samples=1e5, keep="all")


@pytest.fixture(scope="module")
def weighted(tmp_path_factory):
    return stored(tmp_path_factory.mktemp("weighted"), 15, method="is", samples=3e5, keep="all")


@pytest.fixture(scope="module")
def rows(unweighted):
    return pd.read_parquet(unweighted.location.path("samples"))


def agrees(estimate, exact):
    return abs(estimate.pf - exact) < 4 * estimate.cov * estimate.pf


def test_the_history_ends_at_the_result(unweighted, weighted):
    for run in (unweighted, weighted):
        history = run.history()
        assert [point.samples for point in history] == sorted({p.samples for p in history})
        last, result = history[-1], run.result
        assert (last.samples, last.pf, last.interval) == (
            result.samples,
            result.pf,
            result.interval,
        )
    assert [point.samples for point in unweighted.history(2)] == [2048, 100_000]


def test_quantiles_histograms_and_statistics_are_numpys(unweighted, rows):
    shares = [0.001, 0.25, 0.5, 0.999]
    for column in ("other", "capped", "margin_overload"):
        exact = np.quantile(rows[column], shares, method="inverted_cdf")
        assert unweighted.quantiles(column, shares) == exact.tolist()
    counts, edges = np.histogram(rows.load, 20)
    histogram = unweighted.histogram("load", 20)
    np.testing.assert_array_equal(histogram.edges, edges)
    np.testing.assert_allclose(histogram.shares, counts / len(rows))
    assert unweighted.histogram("load", [0, 10]).outside == pytest.approx((rows.load > 10).mean())
    failed, found = rows.load[rows.failed], unweighted.given_failure()["load"]
    assert (found.min, found.max, found.unit) == (failed.min(), failed.max(), "kN")
    assert (found.mean, found.std) == pytest.approx((failed.mean(), failed.std()), rel=1e-12)


def test_weighted_quantiles_are_exact_with_ties_infinities_and_nan():
    random = np.random.default_rng(1)
    values = np.concatenate([random.normal(size=500).round(1), [np.inf] * 9, [-np.inf, np.nan]])
    weights, known = random.exponential(size=len(values)), ~np.isnan(values)
    batches = list(zip(np.array_split(values, 7), np.array_split(weights, 7), strict=True))
    shares = [1e-9, 0.1, 0.5, 0.9, 0.999]
    exact = np.quantile(values[known], shares, weights=weights[known], method="inverted_cdf")
    assert [value for value, *_ in streaming.quantiles(lambda: batches, shares)] == exact.tolist()


def test_a_new_condition_has_its_closed_form(unweighted):
    assert agrees(unweighted.pf("load > 10500 N + limit and other < 0"), norm.sf(1.2) / 2)
    assert (
        unweighted.pf("overload").failures
        == unweighted.pf("failed").failures
        == unweighted.result.failures
    )
    assert unweighted.pf("load > 20 kN").interval == pytest.approx((0, 3.68881e-5), rel=1e-4)


def test_a_value_held_at_a_limit_still_equals_it_in_another_unit(tmp_path):
    x = pfail.Variable("x", pfail.Normal("10 kN", "1 kN"))
    limits = [f"{10000 + 7.3 * k} N" for k in range(30)]
    derived = {f"y{k}": pfail.minimum(x, limit).to("lbf") for k, limit in enumerate(limits)}
    pfail.run(
        pfail.Model(x > "12 kN", derived=derived),
        "mc",
        samples=200,
        seed=1,
        out=tmp_path,
        keep="all",
    )
    run = pfail.open_run(tmp_path)
    for k, limit in enumerate(limits):
        assert run.pf(f"y{k} >= {limit}").failures == run.pf(f"x >= {limit}").failures
        assert run.pf(f"y{k} > {limit}").failures == 0


def test_weights_are_applied(weighted):
    assert weighted.pf("failed").pf == pytest.approx(weighted.result.pf, rel=1e-12)
    assert agrees(weighted.pf("failed and load > 15.5 kN and other > 0"), norm.sf(5.5) / 2)
    load = weighted.given_failure()["load"]
    error = 4 * load.std / math.sqrt(load.effective)
    assert load.mean == pytest.approx(10 + norm.pdf(5) / norm.sf(5), abs=error)
    (median,) = weighted.quantiles("load", [0.5], given="failed")
    assert median == pytest.approx(10 + norm.isf(norm.sf(5) / 2), abs=error)
    histogram = weighted.histogram("load", [15, 15.2, 16, 17], given="failed")
    exact = -np.diff(norm.sf([5, 5.2, 6, 7])) / norm.sf(5)
    assert (abs(histogram.shares / exact - 1) < 4 / np.sqrt(histogram.effective)).all()


def test_weighted_samples_give_no_answer_for_a_region_that_they_missed(weighted):
    # The second region holds half of the probability, and not one sample.
    for condition in ("load > 15 kN or load < 5 kN", "failed and other > 4"):
        with pytest.raises(pfail.AnalysisError, match="too few to trust"):
            weighted.pf(condition)
    with pytest.raises(pfail.AnalysisError, match="too few to trust"):
        weighted.quantiles("load", [1e-5])


def test_failures_alone_answer_only_within_the_failure_set(tmp_path, unweighted):
    run = stored(tmp_path, 12, method="lhs", samples=1e5, keep="failures")
    for condition in ("failed and other > 1", "not (other < 0 or not overload)"):
        assert run.pf(condition) == unweighted.pf(condition)
    assert run.given_failure()["load"].mean == pytest.approx(
        unweighted.given_failure()["load"].mean
    )
    questions = [
        lambda: run.pf("other > 1"),
        lambda: run.pf("failed or other > 1"),
        lambda: run.pf("not failed"),
        lambda: run.quantiles("load", [0.5]),
        lambda: run.histogram("load"),
        run.statistics,
    ]
    for question in questions:
        with pytest.raises(pfail.InputError, match="only the failures were kept"):
            question()


def test_a_mode_is_not_within_the_failures_of_a_parallel_system(tmp_path):
    a, b = (pfail.Variable(name, pfail.Normal(0, 1)) > 1 for name in "ab")
    model = pfail.Model({"first": a, "second": b}, system=a & b)
    pfail.run(model, "mc", samples=1000, seed=1, out=tmp_path, keep="failures")
    with pytest.raises(pfail.InputError, match="only the failures were kept"):
        pfail.open_run(tmp_path).pf("first")


def test_an_undefined_sample_is_never_stored_as_safe(tmp_path):
    model = pfail.Model(pfail.sqrt(pfail.Variable("x", pfail.Normal(1, 0.5))) < 0.1)
    options = {"method": "mc", "samples": 5000, "seed": 1, "keep": "failures"}
    with pytest.raises(pfail.AnalysisError, match="undefined"):
        pfail.run(model, **options, out=tmp_path / "strict")
    with pytest.raises(pfail.AnalysisError, match="undefined"):
        pfail.open_run(tmp_path / "strict").pf("failed")
    result = pfail.run(model, **options, undefined="fail", out=tmp_path / "lenient")
    assert pfail.open_run(tmp_path / "lenient").pf("failed").failures == result.failures > 80


@pytest.mark.parametrize(
    ("question", "message"),
    [
        (lambda run: run.pf("lod > 3 kN"), 'did you mean "load"'),
        (lambda run: run.pf("load > 3 MPa"), "cannot compare"),
        (lambda run: run.pf("load"), "not a condition"),
        (lambda run: run.pf("sqrt(other) > 1"), "undefined"),
        (lambda run: run.quantiles("lod", [0.5]), "unknown column"),
        (lambda run: run.quantiles("load", [95]), "between 0 and 1"),
        (lambda run: run.quantiles("load", [1e-7]), "too few to trust"),
        (lambda run: run.histogram("load", [3, 2]), "rising"),
        (lambda run: run.histogram("load", given="load > 99 kN"), "too few to trust"),
        (lambda run: run.statistics(given="load > 99 kN"), "too few to trust"),
    ],
)
def test_a_question_with_no_sound_answer_is_refused(unweighted, question, message):
    with pytest.raises(pfail.PfailError, match=message):
        question(unweighted)


def test_a_summary_has_no_samples_to_ask(tmp_path):
    with pytest.raises(pfail.InputError, match="--keep failures or --keep all"):
        stored(tmp_path, 12, method="mc", samples=100).given_failure()
