"""Press fits, tolerance bands and ISO fits."""

import math

import numpy as np
import pytest
from pytest import approx

import pfail
from pfail import InputError
from pfail.elements import (
    Fit,
    FitParameter,
    axial_capacity,
    combined_load,
    contact_pressure,
    fit_max_interference,
    fit_min_interference,
    hub_stress,
    interference_mean,
    interference_std,
    shaft_stress,
    smoothing_loss,
    torque_capacity,
)
from pfail.model import graph
from pfail.model.expr import node_of

STEEL = {"modulus": "215 GPa"}
SEAT = """
[parameters]
d = "50 mm"
fit = "H7/s6"
[variables]
overlap = { dist = "fit", fit = "fit", size = "d" }
[failure]
loose = "overlap < fit_min_interference(fit, d)"
"""


def overlap(model):
    dist = model.to_dict()["variables"]["overlap"]
    return dist["mean"], dist["std"], dist["unit"]


def test_the_pressures_are_those_of_the_din_7190_examples():
    smoothing = smoothing_loss("6 µm", "6 µm", factor=0.4)
    solid = contact_pressure("75 µm", "50 mm", "100 mm", **STEEL, smoothing=smoothing)
    mixed = contact_pressure(
        "65 µm", "50 mm", "125 mm", **STEEL, hub_modulus="70 GPa", bore="10 mm", smoothing="4.8 µm"
    )
    assert (solid.value(), solid.unit) == (approx(113.2, abs=0.05), "MPa")
    assert mixed.value("MPa") == approx(43.53, abs=0.005)


def test_at_the_pressure_the_two_parts_give_way_by_the_interference():
    def displacement(inner, outer, p_inner, p_outer, r, modulus, poisson):
        """From σr = A − B/r², fitted to the pressures on a ring's two faces."""
        a, b = np.linalg.solve([[1, -(inner**-2)], [1, -(outer**-2)]], [-p_inner, -p_outer])
        return ((1 - poisson) * a * r + (1 + poisson) * b / r) / modulus

    p = contact_pressure(
        0.08, 60, 110, modulus=210e3, poisson=0.29, hub_modulus=110e3, hub_poisson=0.35, bore=36
    ).value()
    gap = displacement(30, 55, p, 0, 30, 110e3, 0.35) - displacement(18, 30, 0, p, 30, 210e3, 0.29)
    assert 2 * gap == approx(0.08)


@pytest.mark.parametrize("interference", ["-20 µm", 0, "4 µm"])
def test_a_clearance_gives_no_pressure(interference):
    pressure = contact_pressure(interference, "50 mm", "100 mm", **STEEL, smoothing="4.8 µm")
    assert pressure.value() == 0


def test_the_capacities_are_friction_on_the_joint_s_area():
    joint = "100 MPa", "50 mm", "40 mm", 0.12
    force = 100 * (math.pi * 50 * 40) * 0.12 / 1.5
    assert axial_capacity(*joint, loss_factor=1.5).value("N") == approx(force)
    assert torque_capacity(*joint, loss_factor=1.5).value("N·mm") == approx(force * 25)
    assert combined_load("30 kN", "1 kN·m", "50 mm").value("kN") == approx(50)


def test_the_stresses_follow_from_the_hoop_and_radial_stress():
    hoop, radial = 90 * (100**2 + 50**2) / (100**2 - 50**2), -90
    mises = math.sqrt(hoop**2 - hoop * radial + radial**2)
    assert hub_stress(90, 50, 100).value() == approx(hoop - radial)
    assert hub_stress(90, 50, 100, criterion="von_mises").value() == approx(mises)
    assert shaft_stress("90 MPa", "50 mm").value() == approx(90)
    assert shaft_stress("90 MPa", "50 mm", bore="25 mm").value() == approx(240)


def test_two_bands_give_a_mean_and_a_standard_deviation():
    shaft, hole = ["50.043 mm", "50.059 mm"], ["50 mm", "50.025 mm"]
    assert interference_mean(shaft, hole).value("µm") == approx(43 + (16 - 25) / 2)
    assert interference_std(shaft, hole).value("µm") == approx(math.hypot(16, 25) / 6)


@pytest.mark.parametrize(
    "fit, size, least, most",
    [
        ("H7/p6", "3 mm", -4, 12),
        ("H7/p6", "25 mm", 1, 35),
        ("H7/s6", "50 mm", 18, 59),
        ("H7 / s6", "5 cm", 18, 59),
        ("H7/s6", "50.001 mm", 23, 72),
        ("H7/r6", "120 mm", 19, 76),
        ("H7/u6", "100 mm", 89, 146),
        ("H6/t5", "30 mm", 28, 50),
        ("H8/x8", "500 mm", 723, 917),
    ],
)
def test_a_fit_has_the_limits_of_the_standard(fit, size, least, most):
    assert fit_min_interference(fit, size).value("µm") == approx(least)
    assert fit_max_interference(fit, size).value("µm") == approx(most)


def test_a_size_on_a_step_belongs_to_the_range_that_it_ends():
    steps = [3, 6, 10, 14, 18, 24, 30, 40, 50, 65, 80, 100, 120, 140, 160, 180, 200, 225, 250]
    size = pfail.Parameter("size", "1 mm")
    most = node_of(fit_max_interference(FitParameter("fit", "H7/x6"), size))
    sizes = np.add.outer([-0.5, 0, 0.001], [*steps, 280, 315, 355, 400, 450]) * 1e-3
    below, on, above = graph.evaluate([most], {node_of(size): sizes})[0]
    assert np.array_equal(below, on) and np.all(above > on)


def test_the_fit_and_the_size_can_be_set():
    model = pfail.loads(SEAT)
    assert overlap(model) == (approx(38.5), approx(math.hypot(16, 25) / 6), "µm")
    changed = model.with_parameters(fit="H7/u6", d=100)
    assert overlap(changed) == (approx(117.5), approx(math.hypot(22, 35) / 6), "µm")
    assert changed.parameter_values()["fit"] == "H7/u6"


@pytest.mark.parametrize(
    "dist",
    [
        'dist = "fit", fit = "H7/s6", size = "50 mm", unit = "µm"',
        'dist = "interference", shaft = [43, 59], hole = [0, 25], unit = "µm"',
    ],
)
def test_a_variable_can_name_its_fit_or_its_bands(dist):
    model = pfail.loads(SEAT.replace('dist = "fit", fit = "fit", size = "d"', dist))
    assert overlap(model) == (approx(38.5), approx(math.hypot(16, 25) / 6), "µm")


def test_a_fault_is_reported_once_and_its_consequences_are_not():
    hub = pfail.Variable("hub", pfail.Normal(40, 1))
    capacity = axial_capacity(contact_pressure(0.05, 50, hub, modulus=2e5), 50, 40, 0.1)
    with pytest.raises(InputError, match="hub must be larger") as refusal:
        pfail.Model(capacity < 1e4)
    assert len(refusal.value.problems) == 1


def test_a_ratio_of_two_parameters_is_not_taken_for_a_fit():
    text = SEAT.replace('d = "50 mm"', 'd = "50 mm"\nH7 = 6\ns6 = 3')
    text = text[: text.index("[variables]")] + '[failure]\nlow = "fit < 1"'
    assert pfail.loads(text).parameter_values()["fit"] == 2


@pytest.mark.parametrize(
    "call, message",
    [
        (lambda: contact_pressure(0.05, 50, 50, modulus=2e5), "hub must be larger"),
        (lambda: hub_stress("90 MPa", "100 mm", "50 mm"), "hub must be larger"),
        (lambda: contact_pressure(0.05, 50, 99, modulus=2e5, bore=60), "bore must be smaller"),
        (lambda: contact_pressure(0.05, 50, 99, modulus=2e5, poisson=3), "poisson must be from"),
        (lambda: contact_pressure("75 mm", "50 mm", "99 mm", **STEEL), "check its unit"),
        (lambda: contact_pressure("75 µm", "50 mm", "99 mm", modulus=2e5), "modulus must be a"),
        (lambda: axial_capacity(1, 1, 1, 0.1, loss_factor=0.5), "loss_factor .* at least 1"),
        (lambda: axial_capacity("9 MPa", "5 mm", 0.1, "4 mm"), "length must be a length"),
        (lambda: interference_mean([59, 43], [0, 25]), r"shaft must be \[low, high\]"),
        (lambda: interference_mean([0.043, 0.059], [50, 50.025]), "both as diameters or"),
        (lambda: torque_capacity(100, 50, 50, 12), "friction .* cannot be above 1"),
        (lambda: interference_mean([43, 59], [25]), "hole must be written like"),
        (lambda: Fit("H7/t6", "24 mm"), "no shaft t up to 24 mm"),
        (lambda: Fit("H7/s6", "501 mm"), "ends at 500 mm"),
        (lambda: Fit("H7/s6", 50), "size must have a unit"),
        (lambda: Fit("H7/g6", "50 mm"), '"H7/g6" is not among'),
        (lambda: Fit(pfail.Parameter("n", 3), "50 mm"), "fit must be a text"),
        (lambda: pfail.loads(SEAT.replace("H7/s6", "H9/s6")), r"\] fit: .* is not among"),
        (lambda: pfail.loads(SEAT, {"fit": "H7/t6", "d": 20}), "no shaft t"),
        (lambda: pfail.loads(SEAT, {"d": 600}), "ends at 500 mm"),
        (lambda: pfail.load("wheel_seat", {"d": 1000}), "hub must be larger"),
    ],
)
def test_an_impossible_fit_is_refused(call, message):
    with pytest.raises(InputError, match=message):
        call()
