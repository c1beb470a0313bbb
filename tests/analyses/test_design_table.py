"""Bad input to a design names its place and its cause."""

import pytest

import pfail
from analyses.toys import model, scenario

GOOD = {"target": {"pf": 1e-3}, "minimize": "a", "vary": {"a": [0, 9]}}


@pytest.mark.parametrize(
    ("line", "problem"),
    [
        ('minimise = "a"', 'unknown key "minimise"; did you mean "minimize"'),
        ("target = 1e-6", "target: must be a table like"),
        ("target = { pf = 1e-6, beta = 3 }", "exactly one of"),
        ("target = { pf = 0.999 }", "did you mean a reliability"),
        ("target = { reliability = 1 }", "above 0 and below 1"),
        ("target = { beta = nan }", "must be a number"),
        ("target = { beta = 40 }", "the least that pfail designs for"),
        ('minimize = "a"\nmaximize = "a"', "only one of minimize and maximize"),
        ('minimize = "a * x1"', "depends on the random variable x1"),
        ("vary = { aa = [1, 2] }", 'did you mean "a"'),
        ("vary = { x1 = [1, 2] }", r"only a name under \[parameters\]"),
        ("vary = { a = [2, 1] }", "must be below the high end"),
        ("vary = { a = [1, 2, 0.5] }", r"a list here is \[low, high\]"),
        ('vary = { a = ["1 mm", "2 mm"] }', "cannot set a"),
        ("vary = { a = [1, inf] }", "not a finite value"),
        ("vary = { a = { low = 1, high = 2, step = 0 } }", "step: must be above 0"),
        ("vary = { a = { low = 1, high = 2, step = 1e-9 } }", "limit of 1,000,000"),
        ("vary = { a = { values = [] } }", "the list is empty"),
        ("mode_targets = { ff = { pf = 1e-3 } }", 'unknown mode "ff"'),
        ('constraints = ["a + 1"]', "not a condition"),
        ('elements = { one = ["f"], two = ["f"] }', "listed twice"),
        ('elements = { one = { modes = ["f"], weight = -1 } }', "weight must be a positive"),
        ('allocate = "yes"', "true or false"),
    ],
)
def test_a_bad_table_is_refused_when_the_scenario_is_loaded(line, problem):
    with pytest.raises(pfail.InputError, match=rf"scenario: \[design\].*{problem}"):
        model("x1 > a", more=f"[design]\n{line}")


def test_check_reports_the_table_with_the_other_problems_and_none_twice(cli, tmp_path):
    text = scenario(
        "x1 > aa", more='[design]\nmode_targets = { f = { pf = 1e-3 } }\nminimize = "b"'
    )
    (tmp_path / "s.toml").write_text(text)
    problems = cli("check", "s.toml", "--json").json["problems"]
    assert [problem.split(": ")[1] for problem in problems] == ["[failure] f", "[design] minimize"]


@pytest.mark.parametrize(
    ("changes", "problem"),
    [
        ({"target": None}, "has no target"),
        ({"minimize": None}, "has no objective"),
        ({"vary": None}, "varies nothing"),
        ({"parameters": {"a": 2}}, "both set and varied"),
        ({"constraints": ["a == 2"]}, "no rounded value meets an equality"),
        ({"minimize": pfail.Parameter("a", 1)}, "not a parameter of this model"),
        ({"method": "mc", "samples": 1000}, "too few to confirm"),
        ({"allocate": True, "elements": {"one": ["f"]}}, 'exactly the modes .* see "g"'),
    ],
)
def test_a_design_that_cannot_be_made_is_refused(changes, problem):
    with pytest.raises(pfail.InputError, match=problem):
        pfail.design(model({"f": "x1 > a", "g": "x1 < -a"}), **GOOD | changes)


def test_a_parallel_system_has_no_allocation():
    subject = model({"f": "x1 > a", "g": "x2 > a"}, "a", 2, '[system]\nfails = "f and g"')
    with pytest.raises(pfail.InputError, match="can only be shared out"):
        pfail.design(subject, **GOOD, allocate=True)


@pytest.mark.parametrize(
    ("arguments", "problem"),
    [
        ("--target-pf 1e-6 --target-beta 3", "only one of --target-pf"),
        ("--target-reliability 2", "--target-reliability: must be above 0"),
        ("--vary d=40:80:5", "LOW:HIGH:step=S"),
        ("--set d=50", "leaves nothing to vary"),
    ],
)
def test_bad_flags_are_exit_2(cli, arguments, problem):
    outcome = cli("design", "crane_axle", *arguments.split())
    assert outcome.status == 2 and problem in outcome.err
