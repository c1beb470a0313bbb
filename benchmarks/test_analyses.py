"""A design's time, what a sweep gains by sharing its draws, and a large sweep's memory."""

import subprocess
import sys
import time

import numpy as np
import pytest

import pfail
from peak_memory import MEASURED


def command(*arguments):
    return subprocess.run(
        [sys.executable, "-m", "pfail", *arguments], capture_output=True, check=False
    )


def test_the_wheel_seat_design_takes_under_10_seconds(benchmark, record):
    seconds = []

    def design():
        start = time.perf_counter()
        assert command("design", "wheel_seat", "--seed", "1").returncode == 0
        seconds.append(time.perf_counter() - start)

    design()
    benchmark.pedantic(design, rounds=3)
    median = np.median(seconds[1:])
    record("pfail design wheel_seat", "the whole command, once compiled", f"{median:.2f} s")
    assert median < 10


def test_a_sweep_is_three_times_as_fast_as_separate_runs(race):
    axle, sizes = pfail.load("crane_axle"), np.linspace(50, 65, 1000)
    options = {"method": "mc", "samples": 1e6, "seed": 1}
    contenders = {
        "pfail.sweep": lambda: pfail.sweep(axle, {"d": sizes}, **options),
        "1,000 calls of pfail.run": lambda: [
            pfail.run(axle, parameters={"d": d}, **options) for d in sizes
        ],
    }
    leads = race("1,000 points of crane_axle, 1e6 samples each", contenders, rounds=3)
    assert leads["1,000 calls of pfail.run"] >= 3


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
def test_a_fosm_sweep_of_1e5_points_fits_in_1_gb(record, tmp_path):
    grid = "--vary", "d=40:200:400", "--vary", "interference=0.02:0.3:250"
    outputs = "--json", "--out", tmp_path / "sweep", "--csv", tmp_path / "sweep.csv"
    start = time.perf_counter()
    done = subprocess.run(
        [
            sys.executable,
            "-c",
            MEASURED,
            "sweep",
            "wheel_seat",
            "--method",
            "fosm",
            *grid,
            *outputs,
        ],
        capture_output=True,
        check=True,
    )
    title, peak = "1e5 points of wheel_seat by FOSM", 1024 * int(done.stderr.split()[-1])
    record(title, "with Parquet, CSV and JSON", f"{time.perf_counter() - start:.1f} s")
    record(title, "peak memory", f"{peak / 1e6:.0f} MB")
    assert done.stdout.count(b'"status": "ok"') == 100_000
    assert peak < 1e9


def test_a_grid_past_the_limit_is_refused_at_once(record):
    start = time.perf_counter()
    done = command("sweep", "crane_axle", "--vary", "d=50:65:1e6", "--vary", "span=1:2:1e6")
    seconds = time.perf_counter() - start
    record("A grid of 1e12 points", "refused after", f"{seconds:.2f} s")
    assert done.returncode == 2 and seconds < 3
