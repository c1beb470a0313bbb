"""A sweep's rows, against closed forms and against runs of their own."""

import csv

import numpy as np
import pytest
from scipy.special import ndtr

import pfail
from analyses.toys import model

SIZES = {"a": "1:3:5"}


def same(one, other):
    np.testing.assert_equal(dict(one.columns), dict(other.columns))


def test_the_crane_axles_two_curves_are_one_command_each(cli):
    common = "sweep", "crane_axle", "--seed", 1, "--json"
    points = cli(*common, "--vary", "d=50:65:4", "--cov", 0.02).json["points"]
    assert [point["parameters"]["d"] for point in points] == [50, 55, 60, 65]
    exact = [1.3535, 3.2464, 4.7318, 5.8595]
    assert [point["beta"] for point in points] == pytest.approx(exact, abs=0.025)
    points = cli(*common, "--vary", "load_std=2 kN,5080,9000", "--method", "sorm").json["points"]
    assert points[0]["beta"] > points[1]["beta"] > points[2]["beta"]
    assert points[1]["beta"] == pytest.approx(3.8879, abs=2e-4)


def test_a_grid_has_every_combination_with_the_last_parameter_fastest():
    vary = {"a": "1:100:3:log", "b": "0.1:0.3:3", "c": [2, 1]}
    result = pfail.sweep(model("x1 > a * b / c", "a b c"), vary, "fosm")
    a, b, c = np.meshgrid([1, 10, 100], [0.1, 0.2, 0.3], [2, 1], indexing="ij")
    assert result.shape == (3, 3, 2)
    assert result.values("b").tolist() == b.ravel().tolist()
    assert result.columns["beta"] == pytest.approx((a * b / c).ravel())


def test_a_latin_hypercube_has_one_point_in_each_stratum():
    vary = {"a": "0:50", "b": "1:1e5:log", "c": [1, 2]}
    result = pfail.sweep(model("x1 > a * b / c", "a b c"), vary, "fosm", hypercube=50, seed=1)
    assert sorted(result.values("a").astype(int)) == list(range(50))
    assert sorted((10 * np.log10(result.values("b"))).astype(int)) == list(range(50))
    assert (result.values("c") == 1).sum() == 25 and result.shape is None


@pytest.mark.parametrize("rule", [{"samples": 1.2e6}, {"cov": 0.01}])
def test_crude_monte_carlo_counts_what_separate_runs_do(rule):
    subject = model({"f": "x1 > a", "g": "x2 > 2 * a"}, variables=2, more='[derived]\ny = "a + x1"')
    result = pfail.sweep(subject, SIZES, "mc", seed=1, **rule)
    for point in result.to_dict()["points"]:
        own = pfail.run(subject, "mc", seed=1, parameters=point["parameters"], **rule).to_dict()
        for key in ("pf", "beta", "interval", "samples", "cov"):
            assert point[key] == own[key]
        assert point["modes"]["g"]["interval"] == own["modes"]["g"]["interval"]
        assert point["outputs"]["y"]["mean"] == pytest.approx(point["parameters"]["a"], abs=4 / 128)


def test_common_random_numbers_make_a_fine_curve_monotonic():
    result = pfail.sweep(model("x1 > a"), {"a": "2:2.01:200"}, "mc", samples=1e5, seed=1)
    assert (np.diff(result.columns["pf"]) <= 0).all() and np.ptp(result.columns["pf"]) > 0


@pytest.mark.parametrize(
    ("failure", "more"),
    [
        ({"f": "x1 * x2 + x2 > a", "g": "x1 < -a or x1 > a + 1"}, ""),
        ({"f": "x1 > a and x2 > 1", "g": "abs(x2) > a"}, ""),
        ({"f": "x1 > a", "g": "x2 > a"}, '[system]\nfails = "f and not g"'),
        ("x1 + x2 > a", '[correlation]\npairs = [["x1", "x2", "a / 4"]]'),
    ],
)
def test_fosm_in_bulk_equals_fosm_point_by_point(failure, more):
    subject = model(failure, variables=2, more=more)
    for point in pfail.sweep(subject, SIZES, "fosm").to_dict()["points"]:
        own = pfail.run(subject, "fosm", samples=64, parameters=point["parameters"])
        assert (point["pf"], point["beta"]) == pytest.approx((own.pf, own.beta), rel=1e-6)
        assert point["modes"]["f"]["pf"] == pytest.approx(own.modes["f"].pf, rel=1e-6)


def test_a_swept_correlation_reaches_the_samples():
    subject = model(
        "x1 + x2 > 2", variables=2, more='[correlation]\npairs = [["x1", "x2", "a / 4"]]'
    )
    result = pfail.sweep(subject, {"a": [-2, 2, 4]}, "mc", samples=1e6, seed=1)
    assert result.columns["pf"][:2] == pytest.approx(ndtr(-2 / np.sqrt([1, 3])), abs=0.0013)
    assert result.columns["status"][2] == "impossible"


@pytest.mark.parametrize("method", ["mc", "lhs", "is"])
def test_a_point_with_no_answer_is_marked_and_the_rest_go_on(method):
    variables = {"x": '{ dist = "uniform", low = "b", high = 4 }'}
    subject = model("sqrt(x) < 1.5", "b", variables)
    columns = pfail.sweep(subject, {"b": [5, -1, 2]}, method, samples=1e5, seed=1).columns
    assert columns["status"].tolist() == ["impossible", "no answer", "ok"]
    assert "low must" in columns["message"][0] and "undefined" in columns["message"][1]
    assert np.isnan(columns["pf"][:2]).all() and columns["pf"][2] == pytest.approx(0.125, abs=0.005)


def test_form_without_a_design_point_is_null_in_json_and_all_such_is_exit_3():
    subject = model("x > a", variables={"x": '{ dist = "uniform", low = 0, high = 1 }'})
    first, second = pfail.sweep(subject, {"a": [0.9, 2]}, "form").to_dict()["points"]
    assert first["pf"] == pytest.approx(0.1)
    assert second["pf"] is None and "no design point" in second["error"]
    with pytest.raises(pfail.AnalysisError, match="no point"):
        pfail.sweep(subject, {"a": [2, 3]}, "form")


def test_threads_and_workers_change_no_row():
    distributed = pytest.importorskip("distributed")
    subject, vary = model("x1 > a"), {"a": "1:4:3"}
    options = {"processes": False, "n_workers": 1, "dashboard_address": None}
    with distributed.Client(**options) as client:
        for method in ("mc", "is", "fosm"):
            one, *others = (
                pfail.sweep(subject, vary, method, samples=2e5, seed=1, **where)
                for where in ({"threads": 1}, {"threads": 2}, {"client": client})
            )
            for other in others:
                same(one, other)


def test_a_parameter_that_follows_a_swept_one_has_its_column():
    subject = pfail.loads(
        '[parameters]\nbeta = "1 mm"\nwide = "2 * beta"\n[variables]\n'
        'x = { dist = "normal", mean = "0 mm", std = "1 mm" }\n[failure]\nf = "x > wide"'
    )
    result = pfail.sweep(subject, {"beta": ["1 mm", "0.2 cm"]}, "fosm")
    assert result.values("beta").tolist() == [1, 2] and result.values("wide").tolist() == [2, 4]
    assert result.columns["beta"] == pytest.approx([2, 4])


def test_csv_has_units_and_no_cell_that_a_spreadsheet_would_run(cli, tmp_path):
    (tmp_path / "s.toml").write_text(
        '[parameters]\nd = "1 mm"\n[variables]\nx = { dist = "normal", mean = "0 mm", std = "d" }\n'
        '[failure]\n"=cmd()" = "x > 2 mm"'
    )
    command = "sweep", "s.toml", "--vary", "d=-1,1", "--method", "fosm", "--csv", "t.csv"
    assert cli(*command).status == 0
    bad, good = csv.DictReader((tmp_path / "t.csv").read_text("utf-8").splitlines())
    assert (bad["d [mm]"], bad["pf"], bad["status"]) == ("-1.0", "", "impossible")
    assert float(good["'=cmd().pf"]) == pytest.approx(ndtr(-2))
    assert "the file exists" in cli(*command).err and cli(*command, "--force").status == 0


@pytest.mark.parametrize(
    ("arguments", "problem"),
    [
        ([], "name at least one parameter"),
        (["--vary", "d=50:60"], "START:STOP:COUNT"),
        (["--vary", "d=50:60:0.5"], "COUNT: must be a whole number"),
        (["--vary", "d=0:60:3:log"], "above 0"),
        (["--vary", "d=5:6 cm:3"], "give each value its unit"),
        (["--vary", "d=57,5 mm"], "ambiguous"),
        (["--vary", "d=1 N:2 N:3"], "cannot set d"),
        (["--vary", "load.std=1:2:3"], 'as in std = "load_std"'),
        (["--vary", "d=50:60:3", "--hypercube", "9"], "LOW:HIGH"),
        (["--vary", "d=50:60:3", "--set", "d=5"], "both set and varied"),
        (["--vary", "d=50:60:3", "--csv", "none/t.csv"], "there is no folder"),
        (["--vary", "d=1:2:1e6", "--vary", "span=1:2:1e6"], "past the limit of 1,000,000"),
    ],
)
def test_a_bad_grid_is_refused_before_any_work(cli, tmp_path, arguments, problem):
    outcome = cli("sweep", "crane_axle", *arguments, "--out", "folder")
    assert outcome.status == 2 and problem in outcome.err
    assert not (tmp_path / "folder").exists()
