"""S-N curves, mean stress and Miner's sum."""

import math

import numpy as np
import pytest
from pytest import approx
from scipy import stats

import pfail
from pfail import InputError, Lognormal, Model, Normal, Parameter, Variable
from pfail.elements import (
    basquin_life,
    gerber,
    goodman,
    life_distance,
    miner_damage,
    miner_life,
    sn_life,
    soderberg,
    torsion_stress,
)
from pfail.elements.fatigue import loadings
from pfail.model import graph
from pfail.model.expr import node_of

KNEES = [(1e3, "729 MPa"), (1e6, "405 MPa"), (1e7, "324 MPa")]
UNITLESS = [(1e3, 729), (1e6, 405), (1e7, 324)]
LINE = {"knee_stress": 1000, "knee_cycles": 1e7, "slope": 5}


def evaluated(expr, values):
    return graph.evaluate([node_of(expr)], {node_of(v): x for v, x in values.items()})[0]


@pytest.mark.parametrize(
    "torque, lives", [(2705, (704_228, 129_359, 82_236)), (3439, (285_123, 7_132, 4_895))]
)
def test_the_half_shaft_has_its_three_lives(torque, lives):
    stress = torsion_stress(f"{torque} N·m", "30 mm", section="handbook")
    found = [sn_life(stress, KNEES, interpolation=i) for i in ("linear", "semi-log", "log-log")]
    assert [life.value() for life in found] == approx(lives, abs=0.5)


@pytest.mark.parametrize("interpolation", ["log-log", "semi-log", "linear"])
def test_the_curve_passes_through_its_knees_and_ends_at_the_last(interpolation):
    def life(stress):
        return sn_life(stress, KNEES, interpolation=interpolation).value()

    assert [life(stress) for _, stress in KNEES] == approx([1e3, 1e6, 1e7])
    assert life("323.999 MPa") == life(0) == math.inf
    assert 0 < life("900 MPa") < 1e3


def test_a_basquin_line_has_no_endurance_limit():
    assert basquin_life(500, **LINE).value() == approx(32e7)
    assert basquin_life(0, **LINE).value() == sn_life(500, **LINE).value() == math.inf


def test_a_sample_s_stress_counts_by_its_magnitude():
    stress = Variable("stress", Normal(100, 1000))
    assert evaluated(sn_life(stress, **LINE), {stress: -2000.0}) == approx(1e7 / 32)


def test_knees_that_cross_in_a_sample_leave_the_life_undefined():
    limit = Variable("limit", Normal(324, 50))
    life = sn_life(350, [(1e6, 405), (1e7, limit)])
    assert evaluated(life, {limit: np.array([350.0, 410.0])}) == approx([1e7, np.nan], nan_ok=True)


def test_the_mean_stress_rules_meet_their_diagrams():
    assert goodman(100, 200, 800).value() == approx(400 / 3)
    assert gerber(100, 200, 800).value() == approx(320 / 3)
    assert soderberg("100 MPa", "0.2 GPa", "400 MPa").value("MPa") == approx(200)


@pytest.mark.parametrize("rule", [goodman, gerber, soderberg])
def test_a_compressive_mean_counts_as_zero_and_a_mean_at_the_strength_leaves_no_life(rule):
    assert rule(100, -300, 800).value() == 100
    assert rule(100, 800, 800).value() == rule(100, 900, 800).value() == math.inf
    assert sn_life(rule(100, 900, 800), UNITLESS).value() == 0


def test_elementary_miner_gives_the_worked_damage():
    damage = miner_damage([(1760.1726, 500), (369.0002, 500)], **LINE, rule="elementary")
    assert damage.value() == approx(8.45127e-4, abs=5e-10)


def by_hand(stresses, cycles, strength, rule, interpolation):
    """Miner's sum by numpy.interp, for stresses below the first knee."""
    s, n = strength * np.array([0.4, 0.5, 0.9]), np.array([1e7, 1e6, 1e3])
    life = {
        "log-log": np.exp(np.interp(np.log(stresses), np.log(s), np.log(n))),
        "semi-log": np.exp(np.interp(stresses, s, np.log(n))),
        "linear": np.interp(stresses, s, n),
    }[interpolation]
    k = math.log(10) / math.log(0.5 / 0.4)
    below = {"original": math.inf, "elementary": k, "haibach": 2 * k - 1}[rule]
    return np.sum(cycles / np.where(stresses < s[0], 1e7 * (s[0] / stresses) ** below, life))


@pytest.mark.parametrize("interpolation", ["log-log", "semi-log", "linear"])
@pytest.mark.parametrize("rule", ["original", "elementary", "haibach"])
@pytest.mark.parametrize("families", [1, 3])
def test_miner_s_sum_is_that_of_each_level_in_turn(rule, interpolation, families):
    x, y, scale, strength = (Variable(name, Normal(1, 0.1)) for name in "abcd")
    fixed = Parameter("fixed", 380)
    levels = [300, fixed, 120, 420, 420] + [350 * x, x * 250, y / 0.003] * (families > 1)
    cycles = np.array([1e5, 2e4, 1e8, 300, 50, 4e3, 7e5, 9e3])[: len(levels)]
    knees = [(1e3, 729 * strength), (1e6, 405 * strength), (1e7, strength * 324)]
    spectrum = zip(levels, cycles, strict=True)
    damage = miner_damage(spectrum, knees, rule=rule, scale=scale, interpolation=interpolation)
    draws = np.random.default_rng(1).uniform([0.6, 0.6, 0.5, 0.95], [1.5, 1.5, 1.2, 1.3], (200, 4))
    expected = []
    for a, b, c, d in draws:
        stresses = c * np.array([300, 380, 120, 420, 420, 350 * a, 250 * a, b / 0.003])
        expected.append(by_hand(stresses[: len(levels)], cycles, 810 * d, rule, interpolation))
    found = evaluated(damage, dict(zip((x, y, scale, strength), draws.T, strict=True)))
    assert found == approx(expected, rel=1e-10, abs=0)


def test_a_level_at_the_limit_does_damage_and_an_empty_one_does_none():
    assert miner_damage([(324, 1e6), (700, 0), (0, 1e9)], UNITLESS).value() == approx(0.1)
    assert miner_damage([(0, 5)], UNITLESS, rule="haibach").value() == 0


def test_life_can_be_read_in_distance():
    rate = miner_damage([("405 MPa", "5/km")], KNEES)
    assert miner_life(miner_damage([("405 MPa", "1000/min")], KNEES)).value("min") == approx(1000)
    assert repr(miner_life(rate)) == repr(life_distance(1e6, "5 1/km")) == "200000 km"
    assert miner_life(0.1, "300 h", critical_damage=0.3).value("h") == approx(900)
    assert miner_life(0, "300 km").value() == life_distance(math.inf, "5 1/km").value() == math.inf


@pytest.mark.parametrize(
    "call, message",
    [
        (lambda: sn_life(400, UNITLESS[::-1]), "knees 1 and 2 are out of order"),
        (lambda: sn_life(400, [(1e3, 729), (1e6, 405), (1e7, 405)]), "2 and 3 .* must fall"),
        (lambda: sn_life(400, [(729, 1e3), (405, 1e6)]), r"a knee is \(cycles, stress\)"),
        (lambda: sn_life("4 MPa", [knee[::-1] for knee in KNEES]), r"knee is \(cycles, stress\)"),
        (lambda: sn_life(500, [knee[::-1] for knee in UNITLESS[::-1]]), "these look swapped"),
        (lambda: miner_damage([("400 MPa", "3000 rpm")], KNEES), "write 3000/min"),
        (lambda: miner_damage([("400 MPa", "5 km")], KNEES), "must be a count, or a count per"),
        (lambda: life_distance(-5, "5/km"), "cycles must not be negative"),
        (lambda: sn_life(400, UNITLESS[:1]), "at least two"),
        (lambda: sn_life(400, [1e3, 729]), "item 1 of knees must be written like"),
        (lambda: sn_life(400, KNEES), "stress .* must have the same dimension"),
        (lambda: sn_life(-400, UNITLESS), "stress must not be negative"),
        (lambda: sn_life(400, UNITLESS, slope=5), "not both"),
        (lambda: sn_life(400, knee_stress=300, slope=5), "knee_cycles is missing"),
        (lambda: sn_life(400, **LINE, interpolation="linear"), "needs knees"),
        (lambda: basquin_life(400, **LINE | {"slope": -0.1}), "slope must be at least 1"),
        (lambda: basquin_life(400, **LINE | {"slope": "5 mm"}), "slope must have no unit"),
        (lambda: miner_damage([(500, "400 MPa")], KNEES), r"a level is \(stress, cycles\)"),
        (lambda: miner_damage([(400, 5), (400, -5)], UNITLESS), "cycles in item 2 .* negative"),
        (lambda: miner_damage([], UNITLESS), "at least one level"),
        (lambda: miner_damage([(400, 5)], UNITLESS, rule="heibach"), 'did you mean "haibach"'),
        (lambda: miner_damage([(400, 5)], UNITLESS, scale="2 MPa"), "scale must be a number"),
        (lambda: life_distance(1e6, "5 km"), "count per length"),
        (lambda: miner_life("1e-5 1/km", "5 km"), "a rate already"),
    ],
)
def test_a_wrong_curve_or_spectrum_is_refused(call, message):
    with pytest.raises(InputError, match=message):
        call()


def test_a_report_can_find_the_curve_and_the_levels():
    model = pfail.load("half_shaft")
    (loading,) = loadings(model)
    strength = {node_of(model.variables["strength"]): 810e6}
    life = loading.curve.life(graph.constant(405e6), loading.rule)
    assert graph.evaluate([life], strength)[0] == approx(1e6)
    assert (len(loading.levels), len(loading.curve.knees)) == (6, 3)
    assert loadings(pfail.load("crane_axle")) == []


@pytest.fixture(scope="module")
def endless():
    """A part whose median has infinite life, and whose life and damage have closed forms."""
    stress = Variable("stress", Lognormal(log_mean=math.log(240), log_std=0.08))
    limit = Variable("limit", Lognormal(log_mean=math.log(324), log_std=0.06))
    line = {"knee_stress": limit, "knee_cycles": 1e7, "slope": 8}
    life = sn_life(stress, **line)
    damage = miner_damage([(stress, 5e6), (0.5 * stress, 1e9)], **line)
    return Model({"life": life < 5e6, "damage": damage > 1}, derived={"life": life})


@pytest.mark.parametrize("method", ["mc", "form", "is", "subset"])
def test_each_method_finds_failure_beyond_the_region_of_infinite_life(endless, method):
    result = pfail.run(endless, method, seed=1, cov=0.02)
    # Either mode fails at twice the damage of the limit: where (S/limit)⁸ = 2.
    exact = stats.norm.sf((math.log(324 / 240) + math.log(2) / 8) / 0.1)
    for mode in result.modes.values():
        assert mode.pf == approx(exact, rel=4 * mode.cov if mode.cov else 1e-4)


def test_infinite_lives_are_counted_apart_from_the_moments(endless):
    life = pfail.run(endless, "mc", seed=1, samples=1e6).outputs["life"]
    finite = stats.norm.sf(math.log(324 / 240) / 0.1)
    assert 1 - life.infinite_share == approx(finite, abs=4 * math.sqrt(finite / 1e6))
    assert life.min < life.mean < life.max <= 1e7
