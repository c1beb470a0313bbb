"""The real program, with standard streams that are not a UTF-8 terminal."""

import os
import subprocess
import sys

import pytest

GAP = """
[parameters]
most = "9 µm"
[variables]
gap = { dist = "normal", mean = "5 µm", std = "1 µm" }
[derived]
play = "2 * gap"
[failure]
loose = "gap > most"
"""
PFAIL = [sys.executable, "-m", "pfail"]
FOSM = ["run", "gap.toml", "--method", "fosm"]


@pytest.fixture
def program(tmp_path):
    (tmp_path / "gap.toml").write_text(GAP, encoding="utf-8")

    def run(command, stdout=subprocess.PIPE, **env):
        options = {"cwd": tmp_path, "env": os.environ | env, "timeout": 100}
        return subprocess.run(command, stdout=stdout, stderr=subprocess.PIPE, **options)

    return run


@pytest.fixture
def abandoned():
    reader, writer = os.pipe()
    os.close(reader)
    yield writer
    os.close(writer)


def test_symbols_are_spelt_out_in_ascii(program):
    lines = program([*PFAIL, *FOSM], PYTHONIOENCODING="ascii").stdout.decode("ascii").splitlines()
    assert ["Reliability", "index", "beta", "4.0000"] in map(str.split, lines)
    assert any(line.startswith("play") and line.split()[-1] == "um" for line in lines)
    assert not any("?" in line for line in lines)


def test_a_closed_pipe_does_not_cost_the_report(program, abandoned, tmp_path):
    done = program([*PFAIL, *FOSM, "--report", "gap.html"], abandoned)
    assert done.returncode == 0
    assert (tmp_path / "gap.html").exists()


def test_a_closed_pipe_does_not_hide_an_error(program, abandoned):
    done = program([*PFAIL, "check", "absent.toml", "--json"], abandoned)
    assert (done.returncode, done.stderr) == (2, b"absent.toml: no such file\n")


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs a device that is always full")
def test_results_that_a_full_disk_lost_are_an_error(program):
    with open("/dev/full", "wb") as full:
        done = program([*PFAIL, "check", "gap.toml"], full)
    assert done.returncode == 3
    assert done.stderr.startswith(b"cannot write the results: ")


@pytest.mark.parametrize("closing", [">&-", "2>&-"])
def test_a_run_needs_neither_stream(program, closing):
    done = program(["sh", "-c", f'"$@" {closing}', "sh", *PFAIL, "run", "gap.toml", "--cov", "0.1"])
    assert (done.returncode, done.stderr) == (0, b"")
