"""The time to fit and test all eight distributions, and how it grows with the readings."""

import functools

import numpy as np
import pytest

from pfail.data import fit

SIZES = {"1e4": 10_000, "1e5": 100_000, "1e6": 1_000_000}


def radii(count, decimals):
    return np.random.default_rng(1).normal(64.9967, 0.0035, count).round(decimals)


@pytest.mark.parametrize(("gauge", "decimals"), [("exact", 13), ("rounded to 1 µm", 3)])
def test_growth_with_the_number_of_readings(race, gauge, decimals):
    fits = {name: functools.partial(fit, radii(count, decimals)) for name, count in SIZES.items()}
    race(f"Fit of eight distributions, {gauge}", fits, rounds=3, work=SIZES)


def test_a_million_readings_from_a_file(benchmark, tmp_path):
    path = tmp_path / "radii.csv"
    np.savetxt(path, radii(1_000_000, 8), "%.8f", header="radius [mm]")
    assert benchmark.pedantic(fit, (path,), rounds=3).count == 1_000_000
