"""Arithmetic that needs an absolute temperature is refused in degC and degF. Other is not."""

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
[variables]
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
        "1 / oil",
        "T^-1",
        "T^4 - T0^4",
        "(T / 100 degC)^4",
        "sqrt(1.4 * R * T)",
        "(T / T0)^1.5",
        "log(T / T0)",
        "log(T / 20 degC)",
        "1 - T0 / T",
        "(T - T0) / T",
        "(T + zero) / T0",
        "T / T_melt",
        "T * (20 + log10(dT / degC))",
    ],
)
def test_a_formula_that_needs_kelvin_is_refused(formula):
    with pytest.raises(pfail.InputError, match=r"needs an absolute temperature.* in K"):
        pfail.loads(OVEN.format(formula, "y > 0.4 * y" if formula != "T / T_melt" else "y > 0.4"))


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
        ("T^2 / 1 degC^2 + (oil / degF)^4", 600**2 + 150**4),
        ("100 MPa / (200 GPa * alpha * T0)", 100 / 48),
        ("T / T_melt", 0.4),
    ],
)
def test_a_formula_that_is_right_in_degrees_is_accepted(formula, number):
    model = pfail.loads(OVEN.format(formula, "y > 1"))
    assert model.to_dict()["derived"]["y"]["at_means"] == pytest.approx(number, rel=1e-12, abs=0)


def test_creep_in_kelvin_has_its_pf():
    temperature = pfail.Variable("T", pfail.Normal("873.15 K", "10 K"))
    life = "1 h" * 10 ** ("21800 K" / temperature - 20)
    exact = ndtr((873.15 - 21800 / (20 + math.log10(50_000))) / 10)
    assert pfail.run(pfail.Model(life < "50000 h"), "form").pf == pytest.approx(exact, rel=1e-5)
    assert exact == pytest.approx(0.172, abs=5e-4)
