"""Rainflow counting against ASTM E1049, and the spectrum that it gives."""

import itertools
from collections import Counter

import numpy as np
import pytest

from pfail.data import rainflow
from pfail.data.spectrum import read_spectrum
from pfail.errors import InputError

ASTM = [-2, 1, -3, 5, -1, 3, -4, 4, -2]


def by_range(result):
    return {2 * amplitude: cycles for amplitude, cycles in result.spectrum.pairs()}


def by_range_and_mean(result):
    counts = Counter()
    for size, mean, count in result.cycles().tolist():
        counts[size, mean] += count
    return counts


def by_the_standard(history):
    """The steps of ASTM E1049, 5.4.4, one by one."""
    x = [value for value, _ in itertools.groupby(history)]
    turns = [
        v for i, v in enumerate(x) if i in (0, len(x) - 1) or (v - x[i - 1]) * (x[i + 1] - v) < 0
    ]
    counts, points = Counter(), []
    for point in turns:
        points.append(point)
        while len(points) > 2 and abs(points[-1] - points[-2]) >= abs(points[-2] - points[-3]):
            a, b = points[-3:-1]
            counts[abs(a - b), (a + b) / 2] += 0.5 if len(points) == 3 else 1
            del points[-3 : -2 if len(points) == 3 else -1]
    for a, b in itertools.pairwise(points):
        counts[abs(a - b), (a + b) / 2] += 0.5
    return counts


def test_the_example_of_the_standard():
    assert by_range(rainflow(ASTM)) == {3: 0.5, 4: 1.5, 6: 0.5, 8: 1, 9: 0.5}


def test_the_example_of_the_standard_for_a_repeating_history():
    assert by_range(rainflow(ASTM, repeat=True)) == {3: 1, 4: 1, 7: 1, 9: 1}


def test_a_ramp_is_one_half_cycle_and_a_constant_none():
    assert by_range(rainflow([1, 2, 3, 4, 5])) == {4: 0.5}
    constant = rainflow([3, 3, 3])
    assert (by_range(constant), constant.total_cycles, constant.max_range) == ({}, 0, 0)


def test_histories_full_of_ties_and_plateaus_count_as_the_standard_says():
    rng = np.random.default_rng(1)
    for length in [*rng.integers(2, 40, 200), 20_000]:
        history = rng.integers(-3, 4, length).tolist()
        assert by_range_and_mean(rainflow(history)) == by_the_standard(history)


@pytest.mark.parametrize("cuts", [1, 7, 3000])
@pytest.mark.parametrize("decimals", [0, 12])
def test_counting_in_pieces_equals_counting_at_once(cuts, decimals):
    rng = np.random.default_rng(cuts)
    history = np.r_[np.zeros(40), rng.normal(size=20_000).cumsum().round(decimals)]
    pieces = np.split(history, np.sort(rng.integers(0, len(history), cuts)))
    whole, pieced = rainflow(history), rainflow(iter(pieces))
    assert np.array_equal(whole.cycles(), pieced.cycles())
    assert whole.to_dict() == pieced.to_dict()
    assert whole.to_dict() == rainflow(iter(pieces), keep_cycles=False).to_dict()


def test_a_long_residual_is_kept_until_one_swing_closes_it():
    dying = np.arange(60_000, 0, -1) * (-1.0) ** np.arange(60_000)
    assert np.array_equal(rainflow(dying).residual, dying)
    assert rainflow(iter([dying, [1e6]])).full_cycles == 29_999


def test_repeat_gives_what_one_more_pass_adds():
    history = np.random.default_rng(2).integers(-50, 50, 300)
    two, three = (by_range_and_mean(rainflow(np.tile(history, n))) for n in (2, 3))
    assert by_range_and_mean(rainflow(history, repeat=True)) == three - two


@pytest.mark.parametrize("levels", [1, 8, 64])
def test_a_spectrum_keeps_every_cycle_and_never_loses_damage(levels):
    result = rainflow(np.random.default_rng(3).normal(size=50_000), levels=levels)
    ranges, _, counts = result.cycles().T
    amplitudes, cycles = result.spectrum.amplitudes, result.spectrum.cycles
    assert (len(cycles), cycles.sum()) == (levels, counts.sum())
    for threshold in np.linspace(0, ranges.max() / 2, 200):
        assert cycles[amplitudes >= threshold].sum() >= counts[ranges / 2 >= threshold].sum()
    excess = (cycles @ amplitudes**5) / (counts @ (ranges / 2) ** 5)
    assert 1 <= excess / (1 + result.damage_excess) < (1 + 1 / 256) ** 5
    assert levels < 64 or excess < 1.1


def test_only_a_tensile_mean_raises_an_amplitude():
    assert rainflow([0, 100, 0], mean_sensitivity=0.3).spectrum.pairs() == [(65, 1)]
    assert rainflow([0, -100, 0], mean_sensitivity=0.3).spectrum.pairs() == [(50, 1)]
    assert "mean of about 50" in rainflow([0, 100, 0]).warnings[0]


def test_a_saved_spectrum_reads_back(tmp_path):
    result = rainflow(np.random.default_rng(4).normal(size=999), unit="MPa")
    result.spectrum.save(tmp_path / "s.csv")
    spectrum, warnings = read_spectrum(tmp_path / "s.csv", options={})
    assert (spectrum.pairs(), spectrum.unit, warnings) == (result.spectrum.pairs(), "MPa", [])


def test_a_table_must_say_whether_it_holds_ranges_or_amplitudes(tmp_path):
    path = tmp_path / "s.csv"
    path.write_text("Stress range,Cycles\n200,5\n100,50\n")
    assert read_spectrum(path, options={})[0].pairs() == [(50, 50), (100, 5)]
    path.write_text("stress,cycles\n200,5\n100,50\n")
    with pytest.raises(InputError, match="an amplitude or a range"):
        read_spectrum(path, options={})
    assert read_spectrum(path, measure="amplitude", options={})[0].pairs() == [(100, 50), (200, 5)]


@pytest.mark.parametrize(
    ("history", "message"),
    [
        ([1, np.nan, 2], "index 1"),
        ([np.inf, np.inf], "index 0"),
        (iter([[1, 2], [3, -np.inf]]), "index 3"),
        ([1], "at least 2"),
        ([], "at least 2"),
        (["a", "b"], "plain real numbers"),
    ],
)
def test_a_bad_history_is_refused(history, message):
    with pytest.raises(InputError, match=message):
        rainflow(history)
