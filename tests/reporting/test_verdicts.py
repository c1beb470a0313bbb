"""What the top of a page says."""

import dataclasses

import pytest

import pfail
from reporting.pages import BAR, Report, bar

pytestmark = pytest.mark.usefixtures("no_plots")


@pytest.fixture
def page(tmp_path):
    return lambda subject: Report(pfail.report(subject, tmp_path / "page.html"))


@pytest.fixture(scope="module")
def sampled():
    """Against a target of 1e-2."""
    return pfail.run(pfail.loads(bar()), "mc", samples=1e5, seed=1)


@pytest.mark.parametrize(
    ("pf", "interval", "tone", "headline"),
    [
        (9e-3, (8e-3, 9.99e-3), "met", "Target met"),
        (9e-3, (8e-3, 1.01e-2), "open", "Undecided: the interval straddles the target"),
        (1.1e-2, (9.9e-3, 1.2e-2), "open", "Undecided: the interval straddles the target"),
        (1.1e-2, (1.01e-2, 1.2e-2), "missed", "Target not met"),
        (1e-9, None, "open", "Target met by an analytic figure only"),
        (0.2, None, "missed", "Target not met by an analytic figure only"),
    ],
)
def test_the_interval_decides(page, sampled, pf, interval, tone, headline):
    found = page(dataclasses.replace(sampled, pf=pf, interval=interval))
    assert (found.tone, found.headline) == (tone, headline)


@pytest.mark.parametrize("target", ["pf = 1e-4", "reliability = 0.9999", "beta = 3.7190165"])
def test_every_form_of_target_is_read(page, target):
    found = page(pfail.run(pfail.loads(bar(target)), "mc", samples=1e5, seed=1))
    assert found.headline == "Target not met"
    assert "Pf ≤ 1.000e-4 (β ≥ 3.7190)" in found.text


def test_the_verdict_says_for_which_size_it_holds(page):
    found = page(pfail.run(pfail.loads(bar()), "fosm", parameters={"scatter": "0.02 GPa"}))
    assert found.texts["p"][1].startswith("At capacity = 450 MPa, scatter = 20 MPa.")


def test_no_failure_is_a_bound_and_not_a_zero(page):
    model = pfail.loads(bar("pf = 1e-6"), {"capacity": 2000})
    found = page(pfail.run(model, "mc", samples=1e4, seed=1))
    # 1 − 0.025^(1/10000)
    assert found.figures["Failure probability Pf"][0] == "< 3.688e-4"
    assert found.figures["Reliability index β"][0] == "> 3.375"
    assert found.tone == "open"


def test_a_met_target_does_not_hide_the_warnings(page, sampled):
    found = page(dataclasses.replace(sampled, warnings=("a region may be missed",)))
    assert found.headline == "Target met, with 1 warning"
    assert found.text.index("a region may be missed") < found.text.index("Result")


def test_a_missing_target_is_said_to_be_so(page):
    assert page(pfail.run(pfail.loads(BAR), "fosm")).headline == "No target is set"


@pytest.mark.parametrize(
    ("more", "headline"),
    [
        ("mode_targets = { yield = { pf = 5e-3 } }", "Target met"),
        ("mode_targets = { yield = { pf = 1e-4 } }", "Target of the mode yield not met"),
        ('constraints = ["capacity <= 0.45 GPa"]', "Target met"),
        ('constraints = ["capacity <= 400 MPa"]', "A constraint is broken"),
        (
            'allocate = true\n[design.elements]\na = ["yield", "twin"]\n'
            'b = { modes = ["snap"], weight = 19 }',
            "Target of the element a not met",
        ),
    ],
)
def test_the_system_alone_does_not_meet_the_design_table(page, more, headline):
    modes = '[failure]\ntwin = "stress >= strength"\nsnap = "stress > 400 MPa"'
    model = pfail.loads(bar().replace("[failure]", modes) + more)
    assert page(pfail.run(model, "mc", samples=1e5, seed=1)).headline == headline


@pytest.mark.parametrize(
    ("system", "label", "mode"),
    [
        ("", "Governing mode", "creep"),
        ("yield or snap", "Governing mode", "yield"),
        ("yield and creep", "Likeliest mode", "creep"),
    ],
)
def test_only_a_mode_that_fails_the_system_by_itself_governs(page, system, label, mode):
    text = BAR + 'creep = "stress > 330 MPa"\nsnap = "stress > 500 MPa"\n'
    text += f'[system]\nfails = "{system}"' * bool(system)
    assert page(pfail.run(pfail.loads(text), "mc", samples=1e5, seed=1)).figures[label][0] == mode


def test_modes_that_the_samples_cannot_tell_apart_are_both_named(page):
    text = BAR + 'twin = "stress >= strength"'
    found = page(pfail.run(pfail.loads(text), "mc", samples=1e5, seed=1))
    assert "twin may be as likely" in found.figures["Governing mode"][1]
    assert found.figures["Governing mode"][0] == "undecided"


def test_a_few_chance_failures_name_no_governing_mode(page):
    parts = [pfail.Variable(f"x{k}", pfail.Normal(0, 1)) for k in range(6)]
    model = pfail.Model({part.name: part > 3.5 for part in parts})
    figures = page(pfail.run(model, "mc", samples=1e4, seed=1)).figures
    assert (
        figures["Governing mode"][0] == "undecided" and "4 others" in figures["Governing mode"][1]
    )


def test_sampling_methods_that_disagree_give_no_verdict(page, sampled):
    other = dataclasses.replace(sampled, method="is", pf=0.05, interval=(0.04, 0.06))
    results = {"mc": sampled, "is": other}
    comparison = pfail.Comparison(
        title="", seed=1, results=results, refusals={}, reference="mc", _context=sampled._context
    )
    found = page(comparison)
    assert (found.tone, found.headline) == ("open", "The sampling methods disagree")


def test_a_python_model_gets_the_call_that_repeats_it(page):
    limit = pfail.Parameter("limit", 3)
    model = pfail.Model(pfail.Variable("x", pfail.Normal(0, 1)) > limit)
    result = pfail.run(model, "mc", samples=1e4, parameters={"limit": 2})
    assert eval(page(result).texts["code"][0]) == result


def test_a_models_page_lists_its_inputs_and_claims_no_result(tmp_path):
    page = Report(pfail.report(pfail.loads(BAR), tmp_path / "model.html"))
    assert page.texts["h1"] == ["Tie bar"]
    assert (page.tone, page.headline) == ("neutral", "No analysis has been run")
    assert {"capacity", "stress > strength"} <= set(page.texts["td"])
    assert page.texts["code"] == [BAR.strip("\n")]


@pytest.mark.parametrize(
    ("arrangement", "rule", "element"),
    [("series", "if any element fails", "0.8"), ("parallel", "only if all elements fail", "0.4")],
)
def test_an_allocations_page_has_its_rule_and_its_shares(arrangement, rule, element, tmp_path):
    # 0.64 = 0.8² = 1 − 0.6²
    allocation = pfail.allocate(system=0.64, elements=2, arrangement=arrangement)
    page = Report(pfail.report(allocation, tmp_path / "allocation.html"))
    assert page.texts["h1"] == [f"2 independent elements in {arrangement}"]
    assert page.headline == f"The system fails {rule}"
    cells = page.texts["td"]
    assert cells[cells.index("each element") + 1] == element
