"""The shipped scenarios against values found by quadrature, in closed form, or with NumPy alone."""

import functools
import math

import numpy as np
import pytest
from pytest import approx
from scipy import integrate, stats

import pfail

load = functools.cache(pfail.load)


def run(name, method, cov=None, samples=None, **parameters):
    return pfail.run(load(name), method, seed=1, cov=cov, samples=samples, parameters=parameters)


def assert_near(estimate, pf, rounding=0.0):
    """Within four standard errors, and the `rounding` of the reference."""
    assert estimate.pf == approx(pf, abs=4 * estimate.cov * estimate.pf + rounding)


def assert_as_often(estimate, fails):
    """Within four standard errors of the share of `fails`, which is an estimate too."""
    error = math.hypot(estimate.cov * estimate.pf, fails.std() / math.sqrt(fails.size))
    assert estimate.pf == approx(fails.mean(), abs=4 * error)


@pytest.mark.parametrize(
    "d, beta",
    [(50, 1.3535), (55, 3.2464), (57, 3.8879), (57.04, 3.9), (60, 4.7318), (65, 5.8595)],
)
def test_the_crane_axle_has_its_reliability_index(d, beta):
    assert_near(run("crane_axle", "is", d=d), stats.norm.sf(beta))


def test_the_crane_axle_fails_once_in_a_million_at_its_listed_diameter():
    assert_near(run("crane_axle", "is", d=60.084), 1e-6)


def test_the_crane_axle_by_fosm_and_its_moment_by_sampling():
    assert run("crane_axle", "fosm").beta == approx(3.89117, abs=5e-6)
    result, count = run("crane_axle", "mc", samples=2e7), 2e7
    assert_near(result, 5.0557e-5)
    assert result.outputs["moment"].mean == approx(2583.33, abs=4 * 250 / math.sqrt(count))
    assert result.outputs["moment"].std == approx(249.84, abs=4 * 250 / math.sqrt(2 * count))


@pytest.mark.parametrize(
    "d, interference, pf",
    [
        (119.9491, 0.142, 5.1537e-6),
        (94.4162, 0.125, 2.8681e-4),
        (60.403, 0.06326, 1e-6),
        (50.318, 0.05721, 3e-5),
    ],
)
def test_the_wheel_seat_has_its_failure_probability(d, interference, pf):
    assert_near(run("wheel_seat", "is", d=d, interference=interference), pf)


@pytest.mark.parametrize(
    "d, interference, betas",
    [(119.9491, 0.142, [8.8702, 4.4106]), (94.4162, 0.125, [8.3222, 3.4438])],
)
def test_the_wheel_seat_by_fosm(d, interference, betas):
    modes = run("wheel_seat", "fosm", d=d, interference=interference).modes
    assert [modes["slip"].beta, modes["hub_yield"].beta] == approx(betas, abs=5e-5)


def test_the_wheelset_s_axle_governs_its_diameter():
    # At a diameter where a seat alone can reach 1e-6 with ease, the axle fails in bending.
    modulus = math.pi * 0.15**3 / 32
    mean = (140e3 * 0.228 + 40781.3 * 0.475) / modulus
    std = math.hypot(14e3 * 0.228, 0.15 * 40781.3 * 0.475) / modulus
    limit = stats.lognorm(math.sqrt(math.log1p(0.08**2)), scale=145e6 / math.hypot(1, 0.08))
    exact, _ = integrate.quad(lambda u: stats.norm.pdf(u) * limit.cdf(mean + std * u), -8, 8)
    result = run("wheelset", "mc", samples=1e6, d=150, interference=0.13)
    assert_near(result.modes["axle"], exact)
    assert result.pf == result.modes["axle"].pf


def test_the_half_shaft_s_rates_are_set_per_kilometre():
    doubled = load("half_shaft").with_parameters(dumps=0.01, stops=0.001).to_dict()["derived"]
    assert doubled["damage"]["at_means"] == approx(3000 / 82_236 + 300 / 4_895, rel=1e-3)


def test_the_half_shaft_agrees_with_a_numpy_model():
    rng, count = np.random.default_rng(3), 400_000
    sigma = math.sqrt(math.log1p(0.05**2))
    strength = rng.lognormal(math.log(810) - sigma**2 / 2, sigma, count)
    engine, dynamic, adhesion = rng.normal([195, 1.3, 1], [5.85, 0.104, 0.04], (count, 3)).T
    gears = [0.85 * 12.5, 0.8 * 7.4, 0.75 * 5.1, 0.7 * 4.1]
    torques = [engine * 21.34 * dynamic / 2, adhesion * 3439, *(engine * g / 2 for g in gears)]
    share = np.array(torques) / (0.2 * 27**3) * 1e3 / strength
    upper = 1e6 * (0.5 / share) ** (3 / math.log10(0.9 / 0.5))
    lower = 1e7 * (0.4 / share) ** (1 / math.log10(0.5 / 0.4))
    life = np.select([share < 0.4, share < 0.5], [np.inf, lower], upper)
    damage = 5e4 * np.array([0.005, 0.0005, 1.25, 1.25, 1.25, 1.25]) @ (1 / life)
    modes = run("half_shaft", "mc", samples=1e6, d=27, distance=5e4).modes
    assert_as_often(modes["fatigue"], damage > 1)
    assert_as_often(modes["overload"], share.max(axis=0) > 1)


@pytest.mark.parametrize(
    "name, shares",
    [
        (
            "axlebox_ovality",
            {"ring": 0.20211, "journal": 0.93330, "fit": 0.88090, "fit_all_round": 0.67451},
        ),
        (
            "axlebox_taper",
            {"ring": 0.14932, "journal": 0.97899, "fit": 0.95246}
            | {"ring_taper": 0.88566, "journal_taper": 0.93315},
        ),
    ],
)
def test_the_axle_box_has_its_shares_within_limits(name, shares):
    modes = run(name, "mc", samples=4e6).modes
    assert modes.keys() == shares.keys()
    for mode, share in shares.items():
        assert_near(modes[mode], 1 - share, rounding=5e-6)


@pytest.mark.parametrize("distance", [0, 1e6])
def test_the_whole_surface_agrees_with_a_numpy_model(distance):
    rng, count = np.random.default_rng(4), 400_000
    sigma = math.sqrt(math.log1p(0.4**2))
    wear = distance * rng.lognormal(math.log(5e-9) - sigma**2 / 2, sigma, count)
    mean = rng.normal(65.0199 - 64.9967, math.hypot(0.003523, 0.00317), count) - wear
    # Two ovals with Rayleigh amplitudes and uniform phases differ by a third such oval.
    oval = rng.rayleigh(math.hypot(0.00189, 0.00102, 0.00316, 0.001707) / math.sqrt(2), count)
    cone = 40 * abs(rng.lognormal(-9.821, 0.556, count) - rng.normal(5.05e-5, 2.19e-5, count))
    modes = run("axlebox_surface", "mc", samples=1e6, distance=distance).modes
    assert_as_often(modes["loose"], 2 * (mean - oval - cone) < 0.03)
    assert_as_often(modes["tight"], 2 * (mean + oval + cone) > 0.065)
