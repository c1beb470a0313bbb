"""Shafts and the driveline, and how element functions read their arguments."""

import inspect
import math
import subprocess
import sys

import pytest
from pytest import approx

import pfail
from pfail import InputError, elements
from pfail.elements import (
    bending_stress,
    braking_torque,
    clutch_dump_torque,
    driving_torque,
    equivalent_moment,
    torsion_stress,
    tresca,
    von_mises,
)
from pfail.registry import FUNCTIONS


def test_a_tube_s_stresses_follow_from_its_second_moment_of_area():
    area_moment = math.pi * (50**4 - 30**4) / 64
    bending = bending_stress("2 kN·m", "50 mm", bore="30 mm")
    torsion = torsion_stress("2 kN·m", "50 mm", bore="30 mm")
    assert bending.value("MPa") == approx(2e6 * 25 / area_moment)
    assert torsion.value("MPa") == approx(2e6 * 25 / (2 * area_moment))


def test_the_handbook_section_gives_the_half_shaft_study_s_stresses():
    assert repr(torsion_stress("2705 N·m", "30 mm", section="handbook")) == "500.9259 MPa"
    assert bending_stress(2700, 30, section="handbook").value() == approx(1)


def test_equivalent_stresses_agree_with_the_principal_stresses():
    # σ = 60 and τ = 40 have the principal stresses 80 and −20.
    assert tresca("60 MPa", "40 MPa").value() == approx(80 + 20)
    assert von_mises("60 MPa", "40 MPa").value() == approx(math.sqrt(80**2 + 80 * 20 + 20**2))


@pytest.mark.parametrize("weight, criterion", [(1, tresca), (math.sqrt(0.75), von_mises)])
def test_the_equivalent_moment_gives_the_equivalent_stress(weight, criterion):
    moment = equivalent_moment("3 kN·m", "4 kN·m", torque_weight=weight)
    direct = criterion(bending_stress("3 kN·m", "60 mm"), torsion_stress("4 kN·m", "60 mm"))
    assert bending_stress(moment, "60 mm").value() == approx(direct.value())


def test_the_half_shaft_torques_are_the_study_s():
    assert clutch_dump_torque("195 N·m", 21.34).value("N·m") == approx(2705, abs=0.5)
    assert braking_torque("9050 N", "380 mm").value("N·m") == approx(3439)
    assert driving_torque("200 N·m", 10, throttle="85 %").value("N·m") == approx(850)


@pytest.mark.parametrize(
    "call, message",
    [
        (lambda: bending_stress("50 mm", "2 kN·m"), "moment must be a moment"),
        (lambda: bending_stress("2 kN·m", 50), "diameter must be a length"),
        (lambda: bending_stress("2 kN·m", "thick"), "diameter: .* is not a number"),
        (lambda: bending_stress("2 kN·m", ["50 mm"]), "diameter: expected a number"),
        (lambda: bending_stress("2 kN·m", "-50 mm"), "diameter must be positive"),
        (lambda: bending_stress("2 kN·m", 0), "diameter must be positive"),
        (lambda: bending_stress("2 kN·m", "50 mm", bore="5 cm"), "bore must be smaller"),
        (lambda: bending_stress(1, 1, section="handbok"), 'did you mean "handbook"'),
        (lambda: bending_stress(1, 1, section=0.1), "section must be a text"),
        (lambda: driving_torque("195 N·m", 10, throttle=85), "from 0 to 1"),
    ],
)
def test_a_wrong_argument_is_named(call, message):
    with pytest.raises(InputError, match=message):
        call()


@pytest.mark.parametrize("name", [name for name in elements.__all__ if name in FUNCTIONS])
@pytest.mark.parametrize("nonsense", ["thick", [], [[1]], None, {}])
def test_no_element_takes_nonsense(name, nonsense):
    function = FUNCTIONS[name]
    needed = [p for p in inspect.signature(function).parameters.values() if p.default is p.empty]
    with pytest.raises(InputError):
        function(**{parameter.name: nonsense for parameter in needed})


def test_geometry_is_checked_again_when_a_parameter_changes():
    with pytest.raises(InputError, match=r"\[derived\] stress: diameter must be positive"):
        pfail.load("crane_axle", {"d": -57})


def test_importing_the_elements_loads_nothing_heavy():
    code = "import sys; from pfail.elements import *; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"scipy.special", "scipy.stats", "pint", "numba"} & set(loaded)
