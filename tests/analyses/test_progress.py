"""Every analysis reports its progress in the same form, and the released form still works."""

import math
import shutil
from collections import deque

import pytest

import pfail
from analyses.toys import model

QUICK = {"samples": 2000, "seed": 1}
GOAL = {"target": {"pf": 1e-2}, "minimize": "a", "vary": {"a": [0, 5]}}
GRID = {"a": [1, 2, 3]}


def run(folder, **more):
    return pfail.run(model("x1 > 1"), "mc", **QUICK, **more)


def stored_run(folder, **more):
    return run(folder, out=folder, **more)


def resumed_run(folder, **more):
    stored_run(folder)
    return pfail.resume(folder, samples=4000, **more)


def compare(folder, **more):
    return pfail.compare(model("x1 > 1"), **QUICK, **more)


def design(folder, **more):
    return pfail.design(model("x1 > a"), "form", **GOAL, **QUICK, **more)


def sweep(folder, **more):
    return pfail.sweep(model("x1 > a"), GRID, "mc", **QUICK, **more)


def stored_sweep(folder, **more):
    return sweep(folder, out=folder, **more)


def resumed_sweep(folder, **more):
    stored_sweep(folder)
    shutil.rmtree(folder / "points")
    return pfail.resume(folder, **more)


def sensitivity(folder, **more):
    return pfail.sensitivity(model("x1 > 1"), "form", **QUICK, **more)


RELEASED_WITH_TWO = [compare, design, sweep, stored_sweep]
ALL = [run, stored_run, resumed_run, resumed_sweep, sensitivity, *RELEASED_WITH_TWO]


@pytest.fixture(autouse=True)
def report_every_step(monkeypatch):
    monkeypatch.setattr("pfail.analyses.progress._UPDATE_SECONDS", -1.0)


@pytest.mark.parametrize("analysis", ALL)
def test_a_callback_with_one_argument_gets_a_progress(analysis, tmp_path):
    seen = []
    analysis(tmp_path, progress=lambda progress: seen.append(progress))
    assert seen and all(isinstance(each, pfail.Progress) and each.text for each in seen)
    shares = [each.done for each in seen]
    assert shares == sorted(shares) and shares[0] >= 0 and shares[-1] <= 1


@pytest.mark.parametrize("analysis", RELEASED_WITH_TWO)
def test_a_callback_with_two_arguments_gets_the_share_and_the_text(analysis, tmp_path):
    one, two = [], []
    analysis(tmp_path / "one", progress=one.append)
    analysis(tmp_path / "two", progress=lambda done, text: two.append((done, text)))
    assert two and two == [(each.done, each.text) for each in one]


@pytest.mark.parametrize(("analysis", "count"), [(run, 1), (resumed_sweep, 1), (sweep, 2)])
def test_a_callback_that_accepts_both_forms_gets_the_released_one(analysis, count, tmp_path):
    counts = set()
    analysis(tmp_path, progress=lambda *arguments: counts.add(len(arguments)))
    assert counts == {count}


@pytest.mark.parametrize("analysis", [run, sweep])
def test_a_built_in_method_with_no_signature_gets_a_progress(analysis, tmp_path):
    seen = deque()
    analysis(tmp_path, progress=seen.append)
    assert seen[-1].done == 1


def test_print_still_gets_the_share_and_the_text_of_a_sweep(tmp_path, capsys):
    sweep(tmp_path, progress=print)
    assert capsys.readouterr().out.endswith("1.0 3 of 3 points\n")


def test_a_run_reports_its_samples_and_pf_and_a_sweep_its_samples(tmp_path):
    seen = []
    result = run(tmp_path, progress=seen.append)
    assert (seen[-1].done, seen[-1].samples, seen[-1].pf) == (1, 2000, result.pf)
    sweep(tmp_path, progress=seen.append)
    assert seen[-1].samples == 3 * 2000 and math.isnan(seen[-1].pf)


def test_a_type_error_inside_a_callback_reaches_the_caller(tmp_path):
    calls = []
    with pytest.raises(TypeError, match="unsupported operand"):
        sweep(tmp_path, progress=lambda *arguments: calls.append(arguments) + 1)
    assert len(calls) == 1


def test_false_turns_the_reports_off(tmp_path):
    assert run(tmp_path, progress=False) == run(tmp_path)


@pytest.mark.parametrize("wrong", [True, "bar", lambda: None, lambda a, b, c: None])
@pytest.mark.parametrize("analysis", ALL)
def test_anything_else_is_refused(analysis, wrong, tmp_path):
    with pytest.raises(pfail.InputError, match="progress: expected a function"):
        analysis(tmp_path, progress=wrong)
