"""Designs, against optima in closed form or by exhaustive search of the exact Pf."""

import math

import numpy as np
import pytest
from scipy import optimize, stats
from scipy.special import ndtr, ndtri

import pfail
from analyses.toys import model, scenario
from pfail.analyses.design.approximate_beta import ApproximateBeta
from pfail.analyses.design.verification import Verifier
from pfail.model import node_of

TWO_MODES = {"f": "x1 > a", "g": "x2 > b"}
BOX = {"a": [0, 10], "b": [0, 10]}
# Aiming at a cov of 0.4 % leaves a design up to about 4 % of Pf on the safe side.
QUICK = {"seed": 1, "cov": 0.004}


def beta(pf):
    return -ndtri(pf)


def smallest(subject, pf, vary=None, objective="a", **more):
    vary = vary or {"a": [0, 10]}
    return pfail.design(subject, target={"pf": pf}, minimize=objective, vary=vary, **QUICK | more)


def ends(result, name):
    return [(window.low, window.high) for window in result.windows[name]]


def test_the_wheel_seat_has_its_exact_design_and_each_mode_ends_the_window(cli):
    found = cli("design", "wheel_seat", "--seed", 1, "--json").json
    assert found["design"] == pytest.approx({"d": 60.403, "interference": 0.06326}, rel=0.003)
    assert found["met"] and 0.98e-6 < found["pf"] < found["interval"][1] <= 1e-6
    (window,) = found["windows"]["interference"]
    assert window["low"] <= found["design"]["interference"] <= window["high"]
    assert (window["low_limit"], window["high_limit"]) == ("slip", "hub_yield")


@pytest.mark.parametrize(
    ("arguments", "d"),
    [
        ("wheel_seat --target-pf 3e-5", 50.318),
        ("wheel_seat --method fosm", 64.005),
        ("wheel_seat --method fosm --target-reliability 0.99997", 52.449),
        ("crane_axle --target-beta 3.9", 57.040),
    ],
)
def test_the_studies_have_their_reference_diameters(cli, arguments, d):
    outcome = cli("design", *arguments.split(), "--seed", 1, "--cov", 0.003, "--json")
    assert outcome.status == 0
    assert outcome.json["design"]["d"] == pytest.approx(d, rel=0.003)


@pytest.mark.parametrize("pf", [1e-1, 1e-9])
def test_a_design_is_just_on_the_safe_side(pf):
    result = smallest(model("x1 > a"), pf)
    assert 0.95 * pf < ndtr(-result.design["a"]) <= pf
    assert result.met and result.verified.interval[1] <= pf
    assert result.model.parameter_values() == result.design


def test_a_scatter_can_be_maximised():
    subject = model("x > 200", variables={"x": '{ dist = "gumbel", loc = 100, scale = "a" }'})
    result = pfail.design(subject, target={"pf": 1e-5}, maximize="a", vary={"a": [0, 50]}, **QUICK)
    assert 0.95e-5 < stats.gumbel_r(100, result.design["a"]).sf(200) <= 1e-5


def test_sampling_corrects_a_first_order_estimate_that_is_far_off():
    subject = model("x1^2 + x2^2 + x3^2 + x4^2 > a", variables=4)
    result = smallest(subject, 1e-5, {"a": [1, 100]})
    assert 0.95e-5 < stats.chi2(4).sf(result.design["a"]) <= 1e-5


def test_a_margin_with_no_slope_is_designed_by_sampling_alone():
    a, x = pfail.Parameter("a", 1), pfail.Variable("x", pfail.Normal(0, 1))
    subject = pfail.Model(pfail.call(lambda x, a: (x > a) - 0.5, x, a) > 0)
    assert 0.93e-3 < ndtr(-smallest(subject, 1e-3, objective=a).design["a"]) <= 1e-3


def test_modes_in_series_share_the_target_by_their_costs():
    result = smallest(model(TWO_MODES, "a b", 2), 1e-6, BOX, "a + 10 * b")
    exact = optimize.minimize_scalar(lambda a: a + 10 * beta(1e-6 - ndtr(-a)), bounds=(4.8, 7))
    assert result.objective.value == pytest.approx(exact.fun, rel=0.002)
    assert result.design["a"] == pytest.approx(exact.x, rel=0.01)


def test_modes_in_parallel_multiply():
    subject = model(TWO_MODES, "a b", 2, '[system]\nfails = "f and g"')
    design = smallest(subject, 1e-6, BOX, "a^2 + b^2").design
    # The objective is nearly level along the boundary, so it fixes the sum and not its terms.
    assert design["a"] ** 2 + design["b"] ** 2 == pytest.approx(2 * beta(1e-3) ** 2, rel=0.005)
    assert 0.95e-6 < ndtr(-design["a"]) * ndtr(-design["b"]) <= 1e-6


def test_a_mode_target_binds_beside_the_systems():
    subject, targets = model(TWO_MODES, "a b", 2), {"f": {"pf": 1e-8}}
    result = smallest(subject, 1e-4, BOX, "a + b", mode_targets=targets)
    assert result.design == pytest.approx({"a": beta(1e-8), "b": beta(1e-4)}, rel=0.003)
    assert [(check.name, check.met) for check in result.targets] == [("system", True), ("f", True)]
    assert ends(result, "a")[0][1] == ends(result, "b")[0][1] == 10


def test_allocation_gives_each_element_its_weighted_share():
    elements = {"cheap": ["f"], "expensive": {"modes": ["g"], "weight": 3}}
    subject = model(TWO_MODES, "a b", 2)
    result = smallest(subject, 1e-6, BOX, "a + b", elements=elements, allocate=True)
    assert result.design == pytest.approx({"a": beta(0.25e-6), "b": beta(0.75e-6)}, rel=0.002)


def test_the_wheelsets_axle_has_the_whole_target_or_a_third_of_it(cli):
    common = "design wheelset --target-pf 3e-3 --method mc --cov 0.01 --set interference=0.11"
    direct, allocated = (
        cli(*common.split(), "--seed", 1, "--json", way).json for way in ("--direct", "--allocate")
    )
    shares = {check["name"]: check["target"]["pf"] for check in allocated["targets"][1:]}
    share = 1 - 0.997 ** (1 / 3)
    assert shares == pytest.approx(dict.fromkeys(("axle", "left_seat", "right_seat"), share))
    # Aimed 4 % below the target, and sampled to 1 % and 1.7 %.
    assert direct["modes"]["axle"]["pf"] == pytest.approx(0.96 * 3e-3, rel=0.04)
    assert allocated["modes"]["axle"]["pf"] == pytest.approx(0.96 * share, rel=0.07)
    assert allocated["met"] and allocated["design"]["d"] > direct["design"]["d"]


def test_a_constraint_holds_exactly_after_rounding():
    subject, vary = model("x1 > a * b^2", "a b"), {"a": [0.1, 10], "b": [0.1, 10]}
    result = smallest(subject, 1e-6, vary, "a * b", constraints=["b <= 2 * a"])
    assert result.design["a"] == pytest.approx((beta(1e-6) / 4) ** (1 / 3), rel=0.002)
    assert result.design["b"] <= 2 * result.design["a"]
    assert result.windows["b"][0].high_limit == "b <= 2 * a"


@pytest.mark.parametrize("last", ["1:12:step=0.25", "1:12"])
def test_steps_and_lists_give_the_optimum_of_an_exhaustive_search(last):
    modes = {"f": "x1 > a * b / 3", "g": "x2 > b + c - 2", "h": "x3 > c * a / 2"}
    sizes = [1, 2, 3.3, 4.1, 5.5, 8]
    vary = {"a": {"low": 1, "high": 12, "step": 0.25}, "b": {"values": sizes}, "c": last}
    result = smallest(model(modes, "a b c", 3), 1e-5, vary, "3 * a + 2 * b + 1.1 * c")
    steps = np.arange(1, 12.01, 0.25)
    a, b, c = np.meshgrid(steps, sizes, steps if "step" in last else np.arange(1, 12, 0.002))
    pf = 1 - ndtr(a * b / 3) * ndtr(b + c - 2) * ndtr(c * a / 2)
    best = np.where(pf <= 1e-5, 3 * a + 2 * b + 1.1 * c, np.inf).argmin()
    exact = {"a": a.flat[best], "b": b.flat[best], "c": c.flat[best]}
    assert result.design == pytest.approx(exact, abs=0.01)


def test_the_lightest_iso_fit_that_holds_is_chosen():
    subject = pfail.loads(
        '[parameters]\nfit = "H7/p6"\n[variables]\n'
        'overlap = { dist = "fit", fit = "fit", size = "50 mm" }\n'
        '[failure]\nslip = "overlap < 10 µm"\nburst = "overlap > 100 µm"'
    )
    fits = ["H7/p6", "H7/r6", "H7/s6", "H7/t6", "H7/u6", "H7/x6"]
    result = smallest(subject, 1e-5, {"fit": fits}, "fit_max_interference(fit, 50 mm)")
    # ISO 286 at 50 mm: the means are 21.5, 29.5, 38.5, 49.5, 65.5 and 92.5 µm, the std 4.95 µm.
    assert result.design == {"fit": "H7/s6"}
    assert vars(result.windows["fit"][0]) == {
        "low": "H7/s6",
        "high": "H7/u6",
        "low_limit": "slip",
        "high_limit": "burst",
    }


def test_every_window_of_a_wavy_reliability_is_found_and_lies_inside_the_true_one():
    result = smallest(model("x1 > 3 + 1.2 * sin(a)"), 1e-4, {"a": [-3, 16]})
    edge = math.asin((beta(1e-4) - 3) / 1.2)
    exact = np.array([[edge, math.pi - edge]]) + math.tau * np.arange(3)[:, None]
    inwards = (np.array(ends(result, "a")) - exact) * [1, -1]
    assert inwards.min() > -0.002 and inwards.max() < 0.02


def test_a_window_narrower_than_the_scans_spacing_is_found():
    result = smallest(model("x1 > max(4 - 200 * abs(a - 2), a - 4)"), 1e-4)
    assert result.design["a"] == pytest.approx(2 - (4 - beta(1e-4)) / 200, abs=1e-4)


def test_the_search_stays_where_the_model_is_possible_and_defined():
    variables = {"x": '{ dist = "normal", mean = 0, std = "7 - a" }'}
    result = smallest(model("x > 9 * sqrt(a - 2)", variables=variables), 1e-6)
    exact = optimize.brentq(lambda a: 9 * math.sqrt(a - 2) / (7 - a) - beta(1e-6), 2, 6)
    assert result.design["a"] == pytest.approx(exact, rel=0.002)
    assert result.windows["a"][0].high == pytest.approx(7, abs=0.001)
    assert result.windows["a"][0].high_limit == "impossible"


def test_a_design_with_undefined_samples_is_not_passed():
    with pytest.raises(pfail.AnalysisError, match="undefined") as error:
        smallest(model("sqrt(a + x1) < 1"), 1e-3)
    assert not error.value.result.met


def test_a_design_that_cannot_fail_is_confirmed_only_as_far_as_the_samples_reach():
    subject = model("x > a", variables={"x": '{ dist = "uniform", low = 0, high = 1 }'})
    assert smallest(subject, 1e-4, {"a": [2, 3]}, samples=1e5).met
    with pytest.raises(pfail.AnalysisError, match=r"no design was confirmed.*0 to 3\.689e-5"):
        smallest(subject, 1e-6, {"a": [2, 3]}, samples=1e5)


def test_an_optimum_on_a_bound_is_said_to_be():
    result = smallest(model("x1 > a"), 1e-6, {"a": [6, 10]})
    assert result.design == {"a": 6} and result.on_bound == {"a": "lower"}
    assert "lower bound of a" in result.warnings[0]


def test_no_feasible_design_is_exit_3_with_the_best_and_what_limits_it(cli, tmp_path):
    (tmp_path / "s.toml").write_text(scenario("x1 > b - (a - 2)^2", "a b"))
    arguments = "--target-pf", "1e-6", "--minimize", "a", "--vary", "a=0:10", "--vary", "b=0:3"
    outcome = cli("design", "s.toml", *arguments, "--seed", 1, "--json")
    assert outcome.status == 3 and not outcome.json["met"]
    assert outcome.json["design"] == pytest.approx({"a": 2, "b": 3}, abs=0.02)
    assert outcome.json["pf"] == pytest.approx(ndtr(-3), rel=0.04)
    assert "the mode f, the upper bound of b" in outcome.err


def test_constraints_that_nothing_meets_are_named():
    with pytest.raises(pfail.AnalysisError, match="breaks a > 11"):
        smallest(model("x1 > a"), 1e-3, constraints=["a > 11"])


def test_an_analytic_design_that_sampling_refutes_is_reported_as_missed():
    result = smallest(model("exp(x1) > a"), 1e-3, {"a": [1, 30]}, method="fosm")
    assert result.design["a"] == pytest.approx(1 + beta(1e-3), rel=1e-3)
    assert result.verified.pf == pytest.approx(ndtr(-math.log(1 + beta(1e-3))), rel=0.02)
    assert not result.met and "misses its target" in result.warnings[0]
    assert "MISSED" in str(result)


def test_a_design_that_fails_its_verification_is_made_safer(monkeypatch):
    monkeypatch.setattr(Verifier, "guard_band", lambda *_: -0.2)
    result = smallest(model("x1 > a"), 1e-4)
    assert result.met and 0.9e-4 < ndtr(-result.design["a"]) <= 1e-4
    assert "did not pass" in result.notes[0]


def test_a_set_parameter_is_held_and_a_free_one_is_centred():
    subject = model(
        {"low": "x1 > b", "high": "x2 > a - b"},
        "a b",
        2,
        "[design]\nvary = { a = [0, 20], b = [0, 20] }",
    )
    result = pfail.design(subject, target={"pf": 1e-4}, minimize="a", parameters={"a": 11}, **QUICK)
    assert result.design == pytest.approx({"b": 5.5}, abs=0.01)
    assert ends(result, "b")[0] == pytest.approx((beta(1e-4), 11 - beta(1e-4)), abs=0.01)


def test_a_design_depends_on_its_seed_alone():
    one, two = (smallest(model("x1 > a"), 1e-6, threads=count) for count in (1, 2))
    assert one == two


@pytest.mark.parametrize(("stage", "has_result"), [("trying", False), ("the window", True)])
def test_ctrl_c_leaves_what_is_known(stage, has_result):
    def progress(done, text):
        if text.startswith(stage):
            raise KeyboardInterrupt

    with pytest.raises(pfail.Interrupted) as stop:
        smallest(model("x1 > a"), 1e-6, progress=progress)
    if has_result:
        assert stop.value.result.met and "interrupted" in stop.value.result.warnings[0]
    else:
        assert "a = 4.753" in str(stop.value) and "no samples have verified" in str(stop.value)


def test_the_approximate_beta_is_forms_on_a_grid_and_nan_where_the_model_is_impossible():
    seat = pfail.load("wheel_seat")
    conditions = [node_of(seat.system), node_of(seat.failure["hub_yield"])]
    points = {"d": np.array([60.0, 990.0]), "interference": np.array([0.055, 0.07])}
    system, hub = ApproximateBeta(seat, conditions, list(points))(points)
    form = pfail.run(seat, "form", parameters={"d": 60, "interference": 0.055})
    assert system[0] == pytest.approx(form.beta, abs=0.01)
    assert hub[0] == pytest.approx(form.modes["hub_yield"].beta, abs=1e-4)
    assert np.isnan(system[1])


def test_a_mode_with_its_own_target_has_one_pf():
    subject = model({"f": "x1 > a", "g": "x2 > a - 1"}, variables=2)
    result = smallest(subject, 0.05, mode_targets={"f": {"beta": 4}})
    check, data = result.targets[1], result.to_dict()
    assert result.verified.modes["f"].pf == check.estimate.pf == data["modes"]["f"]["pf"]
    assert result.verified.modes["f"].interval == check.estimate.interval
    assert result.met and check.estimate.pf == pytest.approx(3.167e-5, rel=0.02)


def test_a_window_names_both_of_two_equal_modes():
    subject = model({"f": "x1 > a", "g": "x2 > a", "h": "x1 > a + 2"}, variables=2)
    assert smallest(subject, 1e-2, cov=0.02).windows["a"][0].low_limit == "f or g"


def test_a_few_chance_failures_do_not_show_what_limits_a_design():
    subject = model({f"m{k}": f"x{k} > a" for k in range(1, 13)}, variables=12)
    with pytest.raises(pfail.AnalysisError, match=r"limits it: .*perhaps m\d+.*cannot tell"):
        smallest(subject, 3e-3, {"a": [2, 3]}, method="mc", samples=9000)
