"""A sweep's folder: resuming it, and the questions that it answers."""

import subprocess
import sys
import time

import numpy as np
import pyarrow.parquet as pq
import pytest
from scipy.special import ndtr

import pfail
from analyses.toys import model, scenario

MODES = {"f": "x1 > a", "g": "x2 > b"}
TABLE = '[design]\ntarget = { pf = 1e-3 }\nminimize = "a + 2 * b"\nconstraints = ["a <= 4.5"]'
GRID = {"a": "2:6:9", "b": "2:6:9"}


def same(one, other):
    np.testing.assert_equal(dict(one.columns), dict(other.columns))


def pairs(points):
    return [(point["parameters"]["a"], point["parameters"]["b"]) for point in points]


def exact_pf(a, b):
    return 1 - ndtr(a) * ndtr(b)


@pytest.fixture
def stored(tmp_path):
    return pfail.sweep(model(MODES, "a b", 2, TABLE), GRID, "fosm", out=tmp_path / "s")


def test_the_folder_is_plain_parquet_with_a_row_for_each_point(stored, tmp_path):
    table = pq.read_table(tmp_path / "s" / "points").to_pydict()
    assert table["g.beta"] == pytest.approx(table["b"]) and table["pf_low"] == [None] * 81
    opened = pfail.open_run(tmp_path / "s")
    same(opened, stored)
    assert opened.to_dict() | {"seconds": 0} == stored.to_dict() | {"seconds": 0}


def test_queries_answer_from_the_design_table_or_from_flags(stored, cli):
    values = np.arange(2, 6.1, 0.5).tolist()
    allowed = [(a, b) for a in values for b in values if a <= 4.5]
    feasible = [point for point in allowed if exact_pf(*point) <= 1e-3]
    assert pairs(cli("query", "s", "--feasible", "--json").json["points"]) == feasible
    assert pairs(cli("query", "s", "--best", "--json").json["points"]) == [(3.5, 3.5)]
    other = cli("query", "s", "--best", "--target-beta", 3.9, "--maximize", "a - b", "--json")
    assert pairs(other.json["points"]) == [(4.5, 4)] and other.json["points"][0]["objective"] == 0.5

    scores = {(a, b): (a + 2 * b, round(exact_pf(a, b), 14)) for a, b in allowed}
    front = {
        mine
        for mine in scores.values()
        if not any(s != mine and s[0] <= mine[0] and s[1] <= mine[1] for s in scores.values())
    }
    found = pairs(cli("query", "s", "--pareto", "--json").json["points"])
    assert [scores[point] for point in found] == sorted(front)


def test_no_feasible_point_is_exit_3_with_the_safest(stored, cli):
    outcome = cli("query", "s", "--best", "--target-pf", "1e-9", "--json")
    assert outcome.status == 3 and pairs(outcome.json["points"]) == [(4.5, 6)]


def test_a_point_without_failures_is_feasible_only_by_its_upper_bound():
    result = pfail.sweep(model("x1 > a"), {"a": [1, 9]}, "mc", samples=1e4, seed=1)
    assert result.feasible({"pf": 1e-3}).values("a").tolist() == [9]
    assert result.feasible({"pf": 1e-6}).count == 0
    assert "1 more may" in result.feasible({"pf": 1e-6}).notes[-1]


def test_a_sweep_of_python_code_is_queried_without_it_and_resumed_with_it(tmp_path):
    a, x = pfail.Parameter("a", "1 mm"), pfail.Variable("x", pfail.Normal(0, 1))
    subject = pfail.Model(pfail.call(np.negative, x) > a / "1 mm")
    whole = pfail.sweep(subject, {"a": "1:5:5"}, "fosm", out=tmp_path / "s")
    best = pfail.open_run(tmp_path / "s").best({"beta": 2.5}, minimize="a + 1 cm")
    assert best.values("a").tolist() == [3]
    next((tmp_path / "s" / "points").iterdir()).unlink()
    with pytest.raises(pfail.InputError, match="pass the model again"):
        pfail.resume(tmp_path / "s")
    same(pfail.resume(tmp_path / "s", model=subject), whole)


def test_ctrl_c_keeps_the_finished_points_and_resume_adds_the_rest(tmp_path):
    def stop(done, text):
        raise KeyboardInterrupt

    work = {"model": model("x1 > a"), "vary": {"a": "1:3:6"}, "method": "mc", "seed": 1}
    with pytest.raises(pfail.Interrupted, match="pfail resume") as interruption:
        pfail.sweep(**work, out=tmp_path / "s", progress=stop)
    partial = pfail.open_run(tmp_path / "s")
    assert partial.interrupted and 0 < partial.count < 6
    same(partial, interruption.value.result)
    same(pfail.resume(tmp_path / "s"), pfail.sweep(**work))


def test_a_killed_sweep_resumes_to_the_same_table(tmp_path):
    (path := tmp_path / "s.toml").write_text(scenario("x1 > a"))
    flags = "--vary", "a=1:3:5000", "--method", "mc", "--samples", "1e5", "--seed", "1"
    # Parts are written as soon as they can be, and the process then waits to be killed.
    script = (
        "import time; from pfail.analyses.sweep import folder as s;"
        "from pfail.cli.app import main;"
        "add = s._PointWriter.add;"
        "s._PointWriter.add = lambda w, c: (add(w, c), w.flush(), time.sleep(60)); main()"
    )
    command = [sys.executable, "-c", script, "sweep", path, *flags, "--out", tmp_path / "s"]
    with subprocess.Popen(command) as process:
        while process.poll() is None and not list(tmp_path.glob("s/points/*")):
            time.sleep(0.02)
        process.kill()
    assert 0 < pfail.open_run(tmp_path / "s").count < 5000
    whole = pfail.sweep(path, {"a": "1:3:5000"}, "mc", samples=1e5, seed=1)
    same(pfail.resume(tmp_path / "s"), whole)
    same(pfail.open_run(tmp_path / "s"), whole)


def test_a_damaged_part_is_refused_by_a_query_and_fixed_by_resume(stored, tmp_path, cli):
    part = next((tmp_path / "s" / "points").iterdir())
    part.write_bytes(part.read_bytes()[:-40])
    assert "damaged" in cli("query", "s").err
    assert cli("resume", "s").status == 0
    same(pfail.open_run(tmp_path / "s"), stored)


@pytest.mark.parametrize(
    ("arguments", "problem"),
    [
        ("resume s --samples 1e9", "start a new one"),
        ("query s --best --pareto", "only one of"),
        ("query s --minimize a", "--best or --pareto"),
        ("query s --best --minimize x1", "random variable"),
        ("sweep crane_axle --vary d=50,60 --out s", "already holds a sweep"),
    ],
)
def test_a_bad_request_of_a_folder_is_exit_2(stored, cli, arguments, problem):
    outcome = cli(*arguments.split())
    assert outcome.status == 2 and problem in outcome.err
