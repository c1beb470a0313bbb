"""Scenarios that name their measurements, and the lines that the fits give for a scenario."""

import json
import math
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import pfail
from pfail.data import fit, fit_sn, rainflow, roundness
from pfail.distributions import empirical
from pfail.model.expr import node_of
from pfail.model.graph import constant, evaluate
from pfail.scenario.loader import build
from pfail.scenario.measured import measured_distribution, measured_spectrum
from pfail.scenario.source import Source, read_source

SAMPLES = Path(__file__).parents[2] / "docs" / "samples"
RADII = np.random.default_rng(1).normal(64.9967, 0.0035, 80).round(3)


@pytest.fixture
def source(tmp_path):
    (tmp_path / "rings.csv").write_text("radius\n" + "\n".join(map(str, RADII)))
    (tmp_path / "trace.csv").write_text("stress [MPa]\n-2\n1\n-3\n5\n-1\n3\n-4\n4\n-2\n")
    return Source("s.toml", "", tmp_path)


def quantiles(dist, shares):
    return np.array(evaluate([dist.from_uniform(constant(share)) for share in shares], {}), float)


def scenario(source, entry, fails="radius > limit"):
    path = source.folder / "s.toml"
    tables = f'[parameters]\nlimit = "65.0005 mm"\n[variables]\nradius = {{ {entry} }}\n'
    path.write_text(f'format = 1\n{tables}[failure]\nlarge = "{fails}"\n')
    return path


def test_a_named_file_and_a_pasted_line_give_the_fitted_distribution(source):
    shares = [1e-4, 0.3, 0.9999]
    for fitted in fit(RADII, unit="mm").fits:
        spec = {"dist": fitted.dist, "data": "rings.csv", "unit": "mm"}
        named = measured_distribution(spec, source, float)
        text = f'format = 1\n[variables]\n{fitted.line}\n[failure]\nf = "x > 0"'
        pasted = pfail.loads(text).variables["x"].distribution
        expected = fitted.distribution.ppf(shares)
        assert 1000 * quantiles(named, shares) == pytest.approx(expected, rel=1e-9)
        assert 1000 * quantiles(pasted, shares) == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize("dist", ["normal", "empirical"])
def test_a_model_is_rebuilt_without_its_data_file(source, dist):
    first = read_source(scenario(source, f'dist = "{dist}", data = "rings.csv", unit = "mm"'))
    before = build(first).variables["radius"].distribution
    (source.folder / "rings.csv").unlink()
    again = Source(first.name, first.text, None, json.loads(json.dumps(first.embedded)))
    after = build(again).variables["radius"].distribution
    assert np.array_equal(quantiles(before, [0.01, 0.6]), quantiles(after, [0.01, 0.6]))
    assert "80 readings" in again.warnings[-1]


def test_an_empirical_variable_fails_as_often_as_its_readings(source):
    model = pfail.load(scenario(source, 'dist = "empirical", data = "rings.csv", unit = "mm"'))
    result, share = pfail.run(model, method="mc", samples=200_000, seed=1), np.mean(RADII > 65.0005)
    assert result.pf == pytest.approx(share, abs=4 * math.sqrt(share / 200_000))


@pytest.mark.parametrize(("count", "tolerance"), [(100, 1e-12), (100_000, 0.02)])
def test_an_empirical_distribution_follows_the_readings_into_both_tails(count, tolerance):
    readings = np.random.default_rng(2).normal(size=count)
    shares = stats.norm.cdf(np.linspace(-5, 5, 21))
    dist = empirical.Empirical(*empirical.knots(readings))
    expected = np.quantile(readings, shares, method="hazen")
    assert quantiles(dist, shares) == pytest.approx(expected, abs=tolerance)
    assert dist.moments({})[0] == pytest.approx(readings.mean(), abs=tolerance / 10)


def test_an_empirical_distribution_can_be_truncated():
    dist = empirical.Empirical(*empirical.knots(np.arange(11.0)), truncate=(2, 6))
    assert quantiles(dist, [0, 0.25, 1]) == pytest.approx([2, 3, 6])


def test_the_lines_of_a_roundness_fit_load():
    rng = np.random.default_rng(3)
    part, angle, z = (a.ravel() for a in np.meshgrid(range(9), (0, 60, 120), (0, 80)))
    data = {"part": part, "angle": angle, "position": z, "diameter": rng.normal(130, 0.01, 54)}
    result = roundness(data, unit="mm", name="ring")
    model = pfail.loads(f'format = 1\n{result.lines}\n[failure]\nf = "ring_radius > 0"')
    means = {name: v.distribution.moments({})[0] for name, v in model.variables.items()}
    assert list(means) == ["ring_radius", "ring_amplitude", "ring_phase", "ring_taper"]
    assert means["ring_radius"] == pytest.approx(data["diameter"].mean() / 2000)


def test_a_history_and_its_saved_spectrum_give_the_same_amplitudes(source):
    rainflow(source.folder / "trace.csv").spectrum.save(source.folder / "spectrum.csv")
    for spec in ({"history": "trace.csv"}, {"data": "spectrum.csv", "unit": "MPa"}):
        levels = [[node_of(x).payload for x in pair] for pair in measured_spectrum(spec, source)]
        assert levels == [[1.5e6, 0.5], [2e6, 1.5], [3e6, 0.5], [4e6, 1], [4.5e6, 0.5]]


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        ('data = "rings.csv"', '"dist" is missing'),
        ('dist = "empirical"', '"data" is missing'),
        ('dist = "phase", data = "rings.csv"', "unknown distribution to fit"),
        ('dist = "normal", data = "none.csv"', "none.csv: cannot read it"),
        ('dist = "normal", data = "rings.csv", std = 1', 'unknown key "std"'),
        ('dist = "normal", data = "rings.csv", column = "raduis"', 'did you mean "radius"'),
        ('dist = "normal", data = "rings.csv", column = [1]', "column: must be"),
        (
            'dist = "normal", data = "trace.csv", unit = "mm"',
            'says MPa, but the key "unit" says mm',
        ),
        ('dist = "weibull", data = "trace.csv"', "positive readings"),
    ],
)
def test_a_bad_entry_is_refused_with_its_place(source, entry, message):
    with pytest.raises(pfail.InputError, match=rf"\[variables\] radius: .*{message}"):
        pfail.load(scenario(source, entry, "radius > 0"))


@pytest.mark.parametrize("endurance", [True, False])
def test_the_lines_of_an_sn_fit_give_the_fitted_share_of_failures(endurance):
    result = fit_sn(SAMPLES / "fatigue_tests.csv", endurance=endurance)
    given = '[parameters]\nstress = "280 MPa"\nrequired_cycles = 1.5e6'
    model = pfail.loads("format = 1\n" + result.lines.replace("[parameters]", given))
    curve, limit = result.curve, result.endurance
    share = stats.norm.cdf(np.log10(1.5e6 / curve.life(280)) / curve.log10_std)
    if endurance:
        share *= stats.norm.cdf(np.log10(280 / limit.limit) / limit.log10_std)
    found = pfail.run(model, method="mc", samples=200_000, seed=1).pf
    assert found == pytest.approx(share, abs=4 * math.sqrt(share / 200_000))


def test_a_history_feeds_miner_s_sum_with_amplitudes(source):
    path = source.folder / "s.toml"
    path.write_text(
        'format = 1\n[parameters]\nknee = "2 MPa"\n'
        '[variables]\ncritical = { dist = "uniform", low = 0, high = 1 }\n'
        '[spectra]\ntrip = { history = "trace.csv" }\n'
        '[derived]\ndamage = "miner_damage(trip, knee_stress=knee, knee_cycles=100, slope=3, '
        "rule='elementary')\"\n"
        '[failure]\nworn = "damage > critical"\n'
    )
    counts = {3: 0.5, 4: 1.5, 6: 0.5, 8: 1, 9: 0.5}
    damage = sum(n * (size / 2 / 2) ** 3 / 100 for size, n in counts.items())
    result = pfail.run(pfail.load(path), method="mc", samples=1000, seed=1)
    assert result.outputs["damage"].mean == pytest.approx(damage)
