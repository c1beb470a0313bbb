"""Arithmetic that needs an absolute temperature is refused in degC and degF, or warns."""

import math

import pytest
from scipy.special import ndtr

import pfail

OVEN = """
[parameters]
T0 = "20 degC"
T_melt = "1500 degC"
zero = "273.15 degC"
doubling = "10 degC"
oil = "150 degF"
gap = "T_melt - T0"
alpha = "12e-6/degC"
R = "8.314 J/(kg*degC)"
LMP = "21800 degC"
sigma = "5.67e-8 W/(m^2*degC^4)"
cp = "460 J/(kg*degC)"
T_sample = "80 degC"
T_excess = "80 degC"
[variables]
metal = {{ dist = "normal", mean = "600 degC", std = "10 degC" }}
heating = {{ dist = "normal", mean = "40 degC", std = "1 degC" }}
T = {{ dist = "normal", mean = "600 degC", std = "10 degC" }}
dT = {{ dist = "normal", mean = "40 degC", std = "1 degC" }}
absolute = {{ dist = "normal", mean = "T0 + zero", std = "1 degC" }}
[derived]
y = "{}"
[failure]
f = "{}"
"""


@pytest.mark.parametrize(
    "formula",
    [
        "1 h * 10^(21800 degC / T - 20)",
        "exp(-1 kJ/kg / (R * T))",
        "8.314 J/(mol*degC) * T",
        "21800 / (T / 1 degC)",
        "1 / (T + dT)",
        "1 / (T + 10 degC)",
        "1 / ((T + T0) / 2)",
        "1 / max(T, T0)",
        "T^-1",
        "sqrt(1.4 * R * T)",
        "(T + zero) / T0",
        "log(T / 20 degC)",
        "T * (20 + log10(dT / degC))",
        "LMP / T - 20",
        "10^(LMP / metal - 20)",
        "exp(-2000 degC / metal)",
        "exp(T_melt / metal)",
        "exp(-1 kJ/mol / (8.314 J/(mol*degC) * metal))",
        "exp(-1e-19 J / (1.38e-23 J/degC * metal))",
        "1 / T_sample",
        "1.2 kg/m^3 * R * T",
        "287 J/(kg*degC) * T",
        "sigma * (T^4 - T0^4)",
        "0.8 * metal^4 * 2 m^2 * sigma",
    ],
)
def test_a_formula_that_needs_kelvin_is_refused(formula):
    with pytest.raises(pfail.InputError, match=r"needs an absolute temperature.* in K"):
        pfail.loads(OVEN.format(formula, "y > 0.4 * y"))


@pytest.mark.parametrize(
    ("formula", "number", "name"),
    [
        ("80 degC / heating", 2, "heating"),
        ("80 degC / T_excess", 1, "T_excess"),
        ("80 W*degC / (2 W * heating)", 1, "heating"),
        ("(heating / 10 degC)^1.5", 8, "heating"),
        ("1 - T / T_melt", 0.6, "T_melt"),
        ("(T_melt - T) / T_melt", 0.6, "T_melt"),
        ("1 - T0 / T", 29 / 30, "T"),
        ("log(T / T0)", math.log(30), "T0"),
        ("exp(-T / T_melt)", math.exp(-0.4), "T_melt"),
        ("(T / 100 degC)^4", 1296, "T"),
        ("1 + 1e-12 / 1 degC^4 * T^4", 1.1296, "T"),
        ("exp(-5.8198 kJ/kg / (R * (T + 100 degC)))", math.exp(-1), "T"),
        ("R * metal / 1 J/kg", 8.314 * 600, "metal"),
    ],
)
def test_a_formula_that_may_be_right_gets_a_warning(formula, number, name):
    model = pfail.loads(OVEN.format(formula, "y > 1"))
    assert model.to_dict()["derived"]["y"]["at_means"] == pytest.approx(number, rel=1e-12)
    (warning,) = (w for w in pfail.run(model, "mc", samples=10, seed=1).warnings if "degC" in w)
    assert warning.startswith(f"{name} is in degC or degF")


@pytest.mark.parametrize(
    ("formula", "number"),
    [
        ("alpha * (T - T0)", 12e-6 * 580),
        ("(T - T0) / (T_melt - T0)", 580 / 1480),
        ("((T - 20 degC) / gap)^1.1", (580 / 1480) ** 1.1),
        ("2^((T0 - T) / doubling)", 2.0**-58),
        ("1 degC / dT", 1 / 40),
        ("(dT / 20 degC)^1.9", 2**1.9),
        ("1 degC / (700 degC - T)", 0.01),
        ("1 degC / (T - (T0 + T_melt) / 2)", -1 / 160),
        ("1 degC / (T + 273.15 degC)", 1 / 873.15),
        ("1 degC / (zero + T0 + T)", 1 / 893.15),
        ("1 degC / absolute", 1 / 293.15),
        ("1 / (T / degC + 273)", 1 / 873),
        ("((T + zero) / (T0 + zero))^4", (873.15 / 293.15) ** 4),
        ("exp(1000 degF / (oil + 95 degF))", math.exp(1000 / 245)),
        ("1 / (1 + alpha * T)", 1 / 1.0072),
        ("1 / (1 + 0.03 * T0 / degC)", 1 / 1.6),
        ("1 - (T / 1000 degC)^2", 0.64),
        ("T^2 / 1 degC^2 + T^4 / 1 degC^4", 600**2 + 600**4),
        ("cp * T / 1 J/kg", 460 * 600),
        ("R * (T + 100 degC + 273.15 degC) / 1 J/kg", 8.314 * 973.15),
        ("100 MPa / (200 GPa * alpha * T0)", 100 / 48),
        ("T / T_melt", 0.4),
    ],
)
def test_a_formula_that_is_right_in_degrees_is_accepted(formula, number):
    model = pfail.loads(OVEN.format(formula, "y > 1"))
    assert model.to_dict()["derived"]["y"]["at_means"] == pytest.approx(number, rel=1e-12, abs=0)
    assert not any("degC" in warning for warning in model.to_dict()["warnings"])


def test_creep_in_kelvin_has_its_pf():
    temperature = pfail.Variable("T", pfail.Normal("873.15 K", "10 K"))
    life = "1 h" * 10 ** ("21800 K" / temperature - 20)
    exact = ndtr((873.15 - 21800 / (20 + math.log10(50_000))) / 10)
    assert pfail.run(pfail.Model(life < "50000 h"), "form").pf == pytest.approx(exact, rel=1e-5)
    assert exact == pytest.approx(0.172, abs=5e-4)
