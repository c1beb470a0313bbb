"""Reliability allocation, against 60-digit arithmetic."""

import math

import mpmath
import pytest
from pytest import approx

from pfail import InputError
from pfail.analyses.allocation import allocate


def test_the_wheelsets_three_allocations(cli):
    def run(*arguments):
        return cli("allocate", *arguments, "--elements", 3, "--json").json

    assert run("--element", 0.99999)["system"] == approx(0.9999700, abs=5e-8)
    assert run("--system", 0.9999)["element"] == approx(0.9999667, abs=5e-8)
    assert run("--system", 0.99999)["element"] == approx(0.9999967, abs=5e-8)


@pytest.mark.parametrize("given", [0.999999999999, "0." + "9" * 20, "1e-15", "0.3"])
def test_no_digit_is_lost_in_either_tail(given):
    with mpmath.workdps(60):
        r, third = mpmath.mpf(str(given)), 1 / mpmath.mpf(3)
        exact = {
            ("system", "series"): r**third,
            ("system", "parallel"): 1 - (1 - r) ** third,
            ("element", "series"): r**3,
            ("element", "parallel"): 1 - (1 - r) ** 3,
        }
        exact = {case: (float(value), float(1 - value)) for case, value in exact.items()}
    for (known, arrangement), pair in exact.items():
        found = allocate(**{known: given}, elements=3, arrangement=arrangement).to_dict()
        other = "element" if known == "system" else "system"
        if pair[1] > 1e-45:
            assert (found[other], found[f"{other}_pf"]) == approx(pair, rel=1e-12, abs=0)


@pytest.mark.parametrize("arrangement", ["series", "parallel"])
@pytest.mark.parametrize("pf", [1e-12, 0.4])
def test_weights_are_ratios_of_failure_rates_that_meet_the_target(arrangement, pf):
    result = allocate(system_pf=pf, weights=[4, 1, 2], arrangement=arrangement)
    a, b, c = (part.pf for part in result.parts)
    rates = [-math.log1p(-p) for p in (a, b, c)]
    assert [rate / rates[1] for rate in rates] == approx([4, 1, 2], rel=1e-12)
    union = a + b + c - a * b - a * c - b * c + a * b * c
    assert (union if arrangement == "series" else a * b * c) == approx(pf, rel=1e-12, abs=0)
    assert result.element is None


def test_unequal_elements_combine(cli):
    arguments = "allocate", "--element", "90%", "--element", 0.8, "--json"
    assert cli(*arguments).json["system"] == approx(0.72)
    assert cli(*arguments, "--parallel").json["system"] == approx(0.98)


def test_the_terminal_shows_what_follows_twelve_nines(cli):
    assert "0.99999999999966667" in cli("allocate", "--system-pf", 1e-12, "--elements", 3).out


@pytest.mark.parametrize(
    "arguments, message",
    [
        ("--elements 3", "exactly one"),
        ("--system 0.9 --element 0.9 --elements 3", "exactly one"),
        ("--system 0.9", "number of elements"),
        ("--system 99.9 --elements 3", "system: must be above 0 and below 1"),
        ("--system nan --elements 3", "system: must be above 0"),
        ("--system 0.9 --elements 0", "elements: must be a whole number"),
        ("--system 0.9 --elements 3 --weights 1,2", "the list holds 2"),
        ("--system 0.9 --weights 1,-2", "weights: each must be a positive"),
        ("--element 0.9 --weights 1,2", "give system"),
    ],
)
def test_bad_input_is_refused(cli, arguments, message):
    outcome = cli("allocate", *arguments.split())
    assert outcome.status == 2 and message in outcome.err


def test_an_unknown_arrangement_is_refused():
    with pytest.raises(InputError, match='did you mean "parallel"'):
        allocate(system=0.9, elements=2, arrangement="paralel")
