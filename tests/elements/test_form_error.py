"""Form error and wear."""

import math

import numpy as np
import pytest
from pytest import approx

from pfail import InputError, Normal, Phase, Variable
from pfail.elements import (
    interference_at,
    max_interference,
    max_radius,
    min_interference,
    min_radius,
    outside,
    radius_at,
    surface,
    wear_depth,
    wear_life,
)
from pfail.model import graph
from pfail.model.derivative import gradient
from pfail.model.expr import node_of


def test_the_radius_is_the_sum_of_its_terms():
    harmonics = [(2, "3 µm", "90 deg"), (3, "1 µm", 0)]
    part = surface("65 mm", harmonics, taper=1e-4, length="80 mm")
    # At 45°, the ovality is at its trough and the lobes are at cos 135°.
    middle = 65 - 0.003 - 0.001 / math.sqrt(2)
    assert radius_at(part, angle="45 deg").value() == approx(middle, abs=1e-12)
    assert radius_at(part, angle="45 deg", position=0).value() == approx(middle - 0.004, abs=1e-12)
    assert part.value("mm") == approx(65)


def test_an_oval_cone_has_its_extremes_at_its_ends():
    part = surface(65, [(2, 0.003, 1)], taper=-1e-4, length=80)
    assert [min_radius(part).value(), max_radius(part).value()] == approx(
        [64.993, 65.007], abs=1e-9
    )


def test_equal_forms_cancel_and_crossed_ones_add():
    shaft = surface(65.02, [(2, 0.003, 0)], taper=1e-4, length=80)
    like = surface(65, [(2, 0.003, 0)], taper=1e-4, length=80)
    crossed = surface(65, [(2, 0.002, math.pi)])
    assert min_interference(shaft, like).value() == approx(0.04)
    assert min_interference(shaft, crossed).value() == approx(0.04 - 2 * (0.005 + 0.004))
    assert interference_at(shaft, crossed, position=80).value() == approx(0.058)


@pytest.mark.parametrize("orders", [(2, 2, 2), (2, 3, 2), (2, 4, 6), (1, 3, 7), (2, 5, 15)])
def test_the_extremes_are_those_of_a_fine_scan(orders):
    sizes = [Variable(f"x{i}", Normal(1, 1)) for i in range(3)]
    phases = [Variable(f"p{i}", Phase()) for i in range(3)]
    harmonics = list(zip(orders, sizes, phases, strict=True))
    shaft, hole = surface(100, harmonics[:2]), surface(100, harmonics[2:])
    rng = np.random.default_rng(2)
    x, psi = rng.rayleigh(1, (3, 500)), rng.uniform(0, math.tau, (3, 500))
    given = dict(zip(map(node_of, sizes + phases), [*x, *psi], strict=True))
    extremes = [node_of(f(shaft, hole)) for f in (min_interference, max_interference)]
    least, most = graph.evaluate(extremes, given)

    angles = np.linspace(0, math.tau, 4000)[:, None]
    scan = 2 * sum(s * x[i] * np.cos(orders[i] * angles + psi[i]) for i, s in enumerate([1, 1, -1]))
    short = np.array([least - scan.min(axis=0), scan.max(axis=0) - most]) / (2 * x.sum(axis=0))
    # The scan's own step misses a peak by up to 1 − cos(15·π/4000), which is 7e-5.
    assert short.min() > -7e-5
    # Of two almost equal peaks the lower may be taken: seldom, and by the documented 0.2 %.
    assert short.max() < 2e-3 and np.mean(short > 1e-9) < 0.01


def test_the_extreme_of_mixed_harmonics_has_a_derivative():
    lobes = Variable("lobes", Normal(1, 0.1))
    peak = node_of(max_radius(surface(50, [(2, 2, 0.3), (3, lobes, 1.1)])))
    (slope,) = gradient({peak: 1.0}, [node_of(lobes)])
    heights, slopes = graph.evaluate(
        [peak, slope], {node_of(lobes): 1 + np.array([-1e-5, 0, 1e-5])}
    )
    assert slopes[1] == approx((heights[2] - heights[0]) / 2e-5)


def test_wear_grows_with_distance_until_the_allowance_is_gone():
    assert repr(wear_depth("0.002 µm/km", "1e5 km", running_in="0.03 mm")) == "230 µm"
    assert repr(wear_life("0.002 µm/km", "0.23 mm", running_in="30 µm")) == "100000 km"
    assert wear_life(0, "0.2 mm").value() == math.inf
    assert wear_life(0, "0.2 mm", running_in="0.3 mm").value() == 0


@pytest.mark.parametrize(
    "call, message",
    [
        (lambda: surface(65, taper=1e-4), "needs the length"),
        (lambda: surface(65, [(2.5, 0.003, 0)]), "order in item 1 .* whole number"),
        (lambda: surface(65, [(2, 0.003)]), r"like \(order, amplitude, phase\)"),
        (lambda: surface("65 mm", [(2, 0.003, 0)]), "amplitude in item 1 .* must be a length"),
        (lambda: surface("65 mm", taper="5 µm", length="80 mm"), "taper must be a number"),
        (lambda: surface("65 mm", [(2, "70 mm", 0)]), "form error must be smaller"),
        (lambda: surface(65, taper=2, length=80), "form error must be smaller"),
        (lambda: min_radius(surface(65) - 0.01), "part must be a surface"),
        (lambda: min_radius(surface(65, [(2, 1, 0), (51, 1, 0)])), "up to order 50"),
        (lambda: radius_at(surface(65, taper=0, length=80), position=81), "from 0 to the length"),
        (lambda: min_interference(surface("65 mm"), surface(65)), "hole"),
        (
            lambda: min_interference(*(surface(65, taper=0, length=z) for z in (80, 90))),
            "same length",
        ),
        (lambda: outside("5 mm", "9 mm", "2 mm"), "low must not be above high"),
        (lambda: outside("5 mm", "2 mm", "9 kN"), "high .* same dimension"),
        (lambda: wear_depth("2 µm", "5 km"), "rate must be a depth per distance"),
        (lambda: wear_depth("2 µm/km", "-5 km"), "distance must not be negative"),
    ],
)
def test_an_impossible_form_is_refused(call, message):
    with pytest.raises(InputError, match=message):
        call()
