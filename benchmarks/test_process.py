"""The whole process: how soon it answers, and how much memory it takes."""

import itertools
import subprocess
import sys

from peak_memory import MEASURED
from pfail.scenario.source import shipped

RUN = [sys.executable, "-m", "pfail", "run"]


def peak_megabytes(arguments):
    command = [sys.executable, "-c", MEASURED, *arguments]
    return int(subprocess.run(command, capture_output=True, check=True).stderr.split()[-1]) / 2**10


def test_a_small_run_starts_about_as_fast_as_numba_imports(race, tmp_path, monkeypatch):
    monkeypatch.setenv("PFAIL_CACHE", str(tmp_path / "cache"))
    text, terms = shipped()["crane_axle"].read_text(), itertools.count(1)

    def run(scenario, *options):
        subprocess.run([*RUN, scenario, *options], check=True, capture_output=True)

    def new_model(*options):
        # Other numbers would give the same kernel: only another formula makes a new one.
        changed = "stress > strength" + " + 0 * stress" * next(terms)
        (tmp_path / "new.toml").write_text(text.replace("stress > strength", changed))
        run(tmp_path / "new.toml", *options)

    small = ("--method", "mc", "--samples", "1e6")
    contenders = {
        "import numba": lambda: subprocess.run([sys.executable, "-c", "import numba"], check=True),
        "a repeated run": lambda: run("crane_axle", *small),
        "a new model's first run": lambda: new_model(*small),
    }
    ratios = race("Start-up, 1e6 samples", contenders, rounds=7)
    assert ratios["a repeated run"] <= 3
    assert ratios["a new model's first run"] <= 7


def test_memory_is_the_same_at_1e7_and_1e10_samples(record):
    command = ["run", "crane_axle", "--method", "mc", "--threads", "2", "--samples"]
    peak_megabytes([*command, "1"])
    peaks = {samples: peak_megabytes([*command, samples]) for samples in ("1e7", "1e10")}
    for samples, peak in peaks.items():
        record("Peak memory", f"{samples} samples", f"{peak:.0f} MB")
    assert peaks["1e10"] < min(400, 1.1 * peaks["1e7"])
