"""The answers of the assembly benchmarks are right."""

import pytest
from scipy import stats

import pfail
from assemblies import BLACK_BOX, FAMILIES, SYSTEMS, generate, sums


@pytest.mark.parametrize(("seed", "family"), list(enumerate(FAMILIES)))
def test_crude_monte_carlo_agrees_with_the_reference(seed, family):
    problem = generate(seed, family, size=6, pf=5e-3)
    result = pfail.run(problem.model(), "mc", samples=2e6, seed=1, threads=1)
    assert problem.standard_errors(result) < 4


@pytest.mark.parametrize("family", FAMILIES)
def test_a_problem_has_about_the_pf_that_was_asked_for(family):
    assert generate(1, family, size=12, pf=1e-10).pf == pytest.approx(1e-10, rel=0.03, abs=0)


def test_a_seed_always_gives_the_same_problem():
    assert generate(3).text == generate(3).text != generate(4).text


@pytest.mark.parametrize("count", [5, 300])
def test_convolution_keeps_the_far_tail(count):
    terms = sums.plain([{"dist": "exponential", "mean": 1}] * count)
    problem = sums.total([terms], ">", stats.gamma.isf(1e-12, count))
    assert problem.pf == pytest.approx(1e-12, rel=sums.ERROR, abs=0)


# Each was computed by a separate program.
@pytest.mark.parametrize(
    ("name", "pf"),
    [
        ("barriers_n30_m6", 5.98072e-8),
        ("bolts8", 2.66451e-10),
        ("daniels20", 7.6719e-8),
        ("k2of50", 5.10231e-12),
        ("pipe300w", 4.38525e-7),
        ("res_static50", 7.56829e-8),
        ("scale_corr200", 9.964e-8),
        ("tail1_of260", 9.16878e-7),
    ],
)
def test_a_fixed_system_has_its_known_answer(name, pf):
    assert SYSTEMS[name].pf == pytest.approx(pf, rel=3e-4, abs=0)


def test_the_black_box_is_a_model_with_a_known_answer():
    assert pfail.run(BLACK_BOX.model(), "mc", samples=1000, seed=1).failures == 0
    assert BLACK_BOX.pf == pytest.approx(3.61386e-7, rel=1e-5, abs=0)
