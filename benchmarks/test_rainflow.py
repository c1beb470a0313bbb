"""Rainflow counting of 1e7 samples, beside the rainflow, fatpack and pyLife packages."""

import numpy as np
import pytest
from scipy import signal

from pfail.data import rainflow

SAMPLES = 10_000_000


def history(kind, count=SAMPLES):
    """White noise turns at two samples in three; a resonance, at one in ten."""
    noise = np.random.default_rng(1).normal(size=count)
    return (
        noise if kind == "white" else signal.lfilter(*signal.butter(2, [0.05, 0.1], "band"), noise)
    )


def contenders(samples):
    """Each counts the history and returns the ranges of its full cycles."""
    fatpack = pytest.importorskip("fatpack")
    package = pytest.importorskip("rainflow")
    pylife = pytest.importorskip("pylife.stress.rainflow")

    def with_pfail():
        closed = rainflow(samples).closed
        return np.abs(closed[:, 1] - closed[:, 0])

    def with_rainflow():
        return np.array([size for size, _, n, _, _ in package.extract_cycles(samples) if n == 1])

    def with_fatpack():
        # Its default of 64 classes would drop the small cycles, and do less work than the rest.
        closed, _ = fatpack.find_rainflow_cycles(fatpack.find_reversals(samples, k=2**20)[0])
        return np.abs(closed[:, 1] - closed[:, 0])

    def with_pylife():
        recorder = pylife.LoopValueRecorder()
        pylife.FourPointDetector(recorder=recorder).process(samples)
        return np.abs(np.asarray(recorder.values_to) - np.asarray(recorder.values_from))

    return {
        "pfail": with_pfail,
        "rainflow": with_rainflow,
        "fatpack": with_fatpack,
        "pyLife": with_pylife,
    }


def test_the_peers_count_the_same_cycles():
    counts = {name: count() for name, count in contenders(history("white", 100_000)).items()}
    for name in ("rainflow", "pyLife"):
        assert np.array_equal(np.sort(counts[name]), np.sort(counts["pfail"]))
    assert np.sum(counts["fatpack"] ** 5) == pytest.approx(np.sum(counts["pfail"] ** 5), rel=1e-3)


@pytest.mark.parametrize("kind", ["white", "resonant"])
def test_rainflow_beside_its_peers(race, kind):
    counters = contenders(history(kind))
    work = dict.fromkeys(counters, SAMPLES)
    race(f"Rainflow, 1e7 samples of {kind} noise", counters, rounds=3, work=work)


def test_rainflow_from_a_file(benchmark, tmp_path):
    samples = history("resonant", 1_000_000)
    path = tmp_path / "trace.csv"
    np.savetxt(
        path, np.c_[np.arange(len(samples)) / 1000, samples], "%.4f", ",", header="time,stress"
    )
    assert benchmark.pedantic(rainflow, (path,), rounds=3, warmup_rounds=1).count == len(samples)
