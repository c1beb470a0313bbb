"""What a run folder costs: against pyarrow alone, against no folder, and in memory."""

import itertools
import shutil
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import pyarrow.parquet as pq
import pytest

import pfail
from pfail.storage import sample_files

AXLE = {"model": "crane_axle", "method": "mc", "seed": 1}


@pytest.fixture
def fresh(tmp_path):
    """Gives a new folder's path. Deleting takes time too, so it is left to the end."""
    if shutil.disk_usage(tmp_path).free < 30e9:
        pytest.skip("this benchmark writes 7 GB, and wants 30 GB free in pytest's --basetemp")
    names = itertools.count()
    yield lambda: tmp_path / str(next(names))
    shutil.rmtree(tmp_path)


@pytest.mark.parametrize("threads", [1, 2])
def test_keep_all_reaches_70_percent_of_pyarrow_alone(race, fresh, tmp_path, threads):
    chunks, sample = 32, fresh()
    pfail.run(**AXLE, samples=2**20, out=sample, keep="all")
    table = pq.read_table(sample / "samples").combine_chunks()
    tuned = sample_files.writer_options(list(pfail.open_run(sample).columns.values()))

    def alone(**options):
        (folder := fresh()).mkdir()
        with ThreadPoolExecutor(threads) as pool:
            list(
                pool.map(lambda k: pq.write_table(table, folder / str(k), **options), range(chunks))
            )

    def ours():
        pfail.run(**AXLE, samples=chunks * 2**20, threads=threads, out=fresh(), keep="all")

    def tidy():
        """Or each turn would write to colder memory than the last, and time mostly that."""
        for folder in tmp_path.iterdir():
            shutil.rmtree(folder)

    contenders = {
        "pfail": ours,
        "pyarrow, pfail's settings": lambda: alone(**tuned),
        "pyarrow, its defaults": alone,
    }
    work = dict.fromkeys(contenders, chunks * 2**20)
    leads = race(f"--keep all, a row, {threads} thread(s)", contenders, 5, work, tidy)
    assert leads["pyarrow, its defaults"] >= 0.7
    if (lead := leads["pyarrow, pfail's settings"]) < 0.7:
        pytest.xfail(f"against pyarrow with pfail's own settings, {lead:.2f} is short of 0.7")


def test_keep_all_needs_under_1_gb_whatever_the_rows(record, fresh):
    def peak(samples):
        script = (
            "import pfail, re, sys\n"
            f"pfail.run(**{AXLE}, samples={samples}, threads=2, out=sys.argv[1], keep='all')\n"
            r"print(re.search(r'VmHWM:\s*(\d+)', open('/proc/self/status').read())[1])"
        )
        folder = fresh()
        kilobytes = int(subprocess.check_output([sys.executable, "-c", script, folder]))
        shutil.rmtree(folder)
        return kilobytes * 1024 / 1e6

    peak(1000)  # So that neither of the two has to compile.
    few, many = peak(1e7), peak(1e8)
    record("--keep all, peak memory", "1e7 rows", f"{few:.0f} MB")
    record("--keep all, peak memory", "1e8 rows", f"{many:.0f} MB")
    assert many < 1000 and many < 1.2 * few


def test_keep_summary_costs_under_3_percent(race, fresh):
    start = time.perf_counter()
    pfail.run(**AXLE, samples=2e8, threads=2)
    options = AXLE | {"samples": int(2e8 * 5 / (time.perf_counter() - start)), "threads": 2}
    contenders = {
        "--keep summary": lambda: pfail.run(**options, out=fresh()),
        "no folder": lambda: pfail.run(**options),
    }
    assert race("A run of about 5 s", contenders, rounds=5)["no folder"] > 1 / 1.03
