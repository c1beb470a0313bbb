"""Mistakes that pass a check of dimensions, and would give a confident wrong answer."""

import math
import time

import pytest

import pfail

SHAFT = """
[parameters]
d = "50 mm"
outer = "2 * d"
wall = "outer - d"
angle = "30 deg"
share = "5 %"
speed = "1500 rpm"
natural = "30 Hz"
turns = "1500/min"
time = "100 h"
unitless = 30
[variables]
x = {{ dist = "normal", {keys} }}
[derived]
y = {y}
[failure]
f = "{mode}"
"""


def load(keys="mean = 1, std = 0.1", y="x", mode="d > 0", **settings):
    y = y if y.startswith("{") else f'"{y}"'
    return pfail.loads(SHAFT.format(keys=keys, y=y, mode=mode), settings)


@pytest.mark.parametrize(
    ("mistake", "cause"),
    [
        ({"keys": 'mean = "30 deg", std = 2'}, "std has no unit, but mean is in deg"),
        ({"keys": 'mean = "5 %", std = 1'}, "std has no unit, but mean is in %"),
        ({"keys": 'mean = "unitless", std = "2 deg"'}, "mean has no unit"),
        ({"keys": 'mean = "unitless", cov = 0.1, unit = "deg"'}, "unitless has no unit"),
        ({"keys": 'mean = "pi/4", std = 2, unit = "deg"'}, "ambiguous"),
        ({"keys": 'mean = "angle", cov = 0.1, truncate = [0, 45]'}, "truncate high has no unit"),
        ({"mode": "angle > 35"}, "a bare 35 is 2005.35 deg"),
        ({"mode": "share > 7"}, "a bare 7 is 700 %"),
        ({"y": "90 - angle"}, "as in 90 deg"),
        ({"y": "2.1 * 10^5 MPa"}, "like 2.1e5 MPa"),
        ({"y": "5 * 10^-3 rad"}, "is in the exponent"),
        ({"y": "sin(30)"}, "write 30 deg"),
        ({"angle": "pi/4"}, "ambiguous"),
        ({"angle": "30 Grad"}, 'write "deg"'),
        ({"d": "50 Mm"}, "megametres"),
        ({"d": "50 MM"}, 'did you mean "mm"'),
        ({"y": "250 mPa"}, 'write "MPa"'),
        ({"mode": "speed > 0.8 * natural"}, "differ by 2π"),
        ({"mode": "speed > 1600/min"}, "differ by 2π"),
        ({"mode": "speed > turns"}, "differ by 2π"),
        ({"y": "speed / natural"}, "differ by 2π"),
        ({"y": '{ expr = "speed", unit = "Hz" }'}, "differ by 2π"),
        ({"speed": "25 Hz"}, "differ by 2π"),
        ({"y": "speed * time"}, "to count turns"),
        ({"y": "1e6 cycles / speed"}, "to count turns"),
        ({"y": "2 * pi * speed * 100 Nm"}, "already holds the 2π"),
        ({"y": "pi * d * speed"}, "already holds the 2π"),
        ({"d": "wall", "wall": "d"}, "in a cycle"),
    ],
)
def test_a_mistake_is_refused_with_its_fix(mistake, cause):
    with pytest.raises(pfail.InputError, match=cause):
        load(**mistake)


@pytest.mark.parametrize(
    ("formula", "unit", "number"),
    [
        ("speed * 100 Nm", "kW", 100 * 1500 / 9549.2966),
        ("2 * pi * turns * 100 Nm", "kW", 100 * 1500 / 9549.2966),
        ("turns * time", "cycles", 1500 * 60 * 100),
        ("speed / (2 * pi) * time", "cycles", 1500 * 60 * 100),
        ("speed / (2 * pi * natural)", "", 25 / 30),
        ("2 * pi * natural", "rpm", 1800),
        ("90 deg / speed", "ms", 10),
        ("2 * pi / speed", "ms", 40),
        ("pi / 2 - angle", "deg", 60),
        ("pi * d^3 * 1 Pa*s * speed", "Nm", math.pi * 0.05**3 * 50 * math.pi),
        ("1 + share", "", 1.05),
    ],
)
def test_a_correct_formula_that_resembles_a_mistake_is_accepted(formula, unit, number):
    facts = load(y=f'{{ expr = "{formula}", unit = "{unit}" }}').to_dict()
    assert facts["derived"]["y"]["at_means"] == pytest.approx(number)


def test_a_frequency_is_not_shown_in_the_rpm_of_another_value():
    shown = load(y="sqrt(400 N/m / 1 kg) / (2 * pi)").to_dict()["derived"]["y"]
    assert shown["at_means"] == pytest.approx(20 / math.tau)
    assert shown["unit"] not in ("rpm", "Hz")


def test_a_distribution_built_in_python_needs_its_degrees_too():
    with pytest.raises(pfail.InputError, match="std has no unit"):
        pfail.Normal("30 deg", 2)
    with pytest.raises(pfail.InputError, match="give its arguments units"):
        pfail.Variable("angle", pfail.Normal(30, 2), unit="deg")
    assert pfail.Variable("angle", pfail.Phase(), unit="deg").unit == "deg"


@pytest.mark.parametrize(
    ("keys", "mean"),
    [
        ('"phase", unit = "deg"', 180),
        ('"phase", unit = "deg", truncate = [0, 90]', 45),
        ('"uniform", unit = "%", low = 0, high = 8', 4),
        ('"lognormal", unit = "deg", log_mean = 1, log_std = 0.2', math.exp(1.02)),
    ],
)
def test_bare_numbers_are_read_in_the_unit_of_their_variable(keys, mean):
    model = pfail.loads(f'[variables]\nx = {{ dist = {keys} }}\n[failure]\nf = "x < 0"')
    assert model.to_dict()["variables"]["x"]["mean"] == pytest.approx(mean)


def test_a_cov_that_looks_like_percent_is_warned_of():
    result = pfail.run(load(keys="mean = 1, cov = 10", mode="x > 2"), "fosm")
    assert any("for 10 % write 0.1" in warning for warning in result.warnings)
    assert not load(keys='mean = 1, cov = "150 %"').to_dict()["warnings"]


@pytest.mark.parametrize("order", [1, -1])
def test_a_setting_sees_the_others_in_any_order(order):
    settings = dict([("outer", "3 * d"), ("d", "0.6 * d"), ("angle", "pi/4 * rad")][::order])
    values = load(**settings).parameter_values()
    assert [values[name] for name in ("d", "outer", "wall", "angle")] == [30, 90, 60, 45]


def test_a_setting_cannot_be_a_formula_of_a_varied_parameter():
    model, tied = load(mode="x * d > outer"), {"wall": "outer / 4"}
    with pytest.raises(pfail.InputError, match="wall is set by a formula of d"):
        pfail.sweep(model, {"d": [40, 50]}, "fosm", parameters=tied)
    with pytest.raises(pfail.InputError, match="wall is set by a formula of d"):
        pfail.design(model, target={"pf": 1e-3}, minimize="d", vary={"d": "1:9"}, parameters=tied)


@pytest.mark.parametrize(
    ("text", "fix"),
    [
        ("f = x > 1", "in quotes"),
        ("x = { dist = normal }", "in quotes"),
        ("x = { std = .5 }", "digit on both sides"),
        ('x = { dist = "normal",\n mean = 1 }', "on one line"),
        ("d = 1\nd = 2", "already given"),
    ],
)
def test_a_mistake_in_toml_comes_with_its_fix(text, fix):
    with pytest.raises(pfail.InputError, match=fix):
        pfail.loads(text + "\n")


def test_a_forgotten_suffix_is_suggested(tmp_path):
    (tmp_path / "axle.toml").touch()
    with pytest.raises(pfail.InputError, match=r'did you mean ".*axle\.toml"'):
        pfail.load(tmp_path / "axle")


def test_a_check_names_the_mode_that_the_system_leaves_out():
    text = '[variables]\nx = { dist = "phase" }\n[failure]\na = "x > 6"\nb = "x < 1"\n'
    assert not pfail.loads(text).to_dict()["warnings"]
    (warning,) = pfail.loads(text + '[system]\nfails = "a"').to_dict()["warnings"]
    assert warning.endswith("leaves out the mode b")


def test_the_longest_chain_of_parameters_loads_in_seconds():
    chain = "".join(f'p{i} = "p{i - 1} + 1"\n' for i in range(1, 5000))
    start = time.process_time()
    model = pfail.loads(f'[parameters]\np0 = 1\n{chain}[failure]\nf = "p4999 < 0"')
    assert model.parameter_values()["p4999"] == 5000
    assert time.process_time() - start < 15
