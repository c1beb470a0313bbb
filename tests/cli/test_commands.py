import os
import signal
import subprocess
import sys

import pytest

import pfail
from pfail.scenario.source import shipped


def test_a_run_prints_a_table_that_an_engineer_can_read(cli):
    outcome = cli("run", "crane_axle", "--method", "mc", "--samples", "1e7", "--seed", 1)
    assert outcome.status == 0
    for part in (
        "Failure probability",
        "95 % interval",
        "fatigue",
        "MPa",
        "10,000,000 samples",
        "seed 1",
    ):
        assert part in outcome.out


def test_json_has_the_contracts_fields(cli):
    result = cli(
        "run", "crane_axle", "--method", "mc", "--samples", "1e6", "--set", "d=50", "--json"
    ).json
    fields = "method pf reliability beta interval cov samples seed modes outputs seconds warnings"
    assert set(fields.split()) <= result.keys()
    assert result["beta"] == pytest.approx(1.3535, abs=0.01)
    assert {"pf", "beta", "interval"} <= result["modes"]["fatigue"].keys()
    assert {"mean", "std", "min", "max", "unit"} <= result["outputs"]["stress"].keys()
    assert result["seconds"].keys() == {"compile", "sampling"}


def test_json_is_strict_where_a_figure_does_not_exist(cli):
    result = cli("run", "crane_axle", "--method", "mc", "--samples", 1, "--json").json
    assert result["beta"] is result["cov"] is result["outputs"]["stress"]["std"] is None


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["run", "crane_axel"], 'did you mean "crane_axle"'),
        (["run", "missing.toml"], "missing.toml: no such file"),
        (["run", "."], "cannot read it"),
        (["run", "crane_axle", "--samples", "1.5"], "--samples: must be a whole number"),
        (["run", "crane_axle", "--samples", "1e999999999"], "--samples: must be a whole number"),
        (["run", "crane_axle", "--cov", "5"], "--cov: must be between 0 and 1"),
        (["run", "crane_axle", "--threads", "0"], "--threads"),
        (["run", "crane_axle", "--seed", "nan"], "--seed"),
        (["run", "crane_axle", "--method", "montecarlo"], "unknown method"),
        (["run", "crane_axle", "--set", "d"], "NAME=VALUE"),
        (["run", "crane_axle", "--set", "load_std=-1"], "std must not be negative"),
        (["run", "crane_axle", "--sample", "5"], "--samples"),
        (["check"], "SCENARIO"),
        (["examples", "axle"], "unknown example"),
        (["rnu"], "rnu"),
    ],
)
def test_bad_input_is_exit_2_with_its_cause(cli, arguments, message):
    outcome = cli(*arguments)
    assert (outcome.status, outcome.out) == (2, "")
    assert message in outcome.err
    assert message in cli(*arguments, "--json").json["error"]


def test_no_trustworthy_answer_is_exit_3(cli, tmp_path):
    text = '[variables]\nx = {dist = "normal", mean = 1, std = 0.5}\n[failure]\nf = "log(x) > 9"'
    (tmp_path / "a.toml").write_text(text)
    outcome = cli("run", "a.toml")
    assert outcome.status == 3 and outcome.err.startswith("a.toml: [failure] f:")


@pytest.mark.parametrize("name", shipped())
def test_an_example_can_be_saved_and_checked(cli, tmp_path, name):
    assert name in cli("examples").out
    (tmp_path / "mine.toml").write_text(cli("examples", name).out, encoding="utf-8")
    assert cli("check", "mine.toml", "--json").json == cli("check", name, "--json").json


def test_a_title_cannot_drive_the_terminal(cli, tmp_path):
    text = 'title = "[red]x\\u001b[2J"\n[variables]\nx = {dist = "phase"}\n[failure]\nf = "x > 1"'
    (tmp_path / "a.toml").write_text(text)
    assert cli("check", "a.toml").out.startswith("[red]x\ufffd[2J")


def test_ctrl_c_raises_the_estimate_so_far(monkeypatch):
    def interrupt(progress):
        if progress.samples > 2e6:
            raise KeyboardInterrupt

    monkeypatch.setattr("pfail.analyses.progress._UPDATE_SECONDS", 0.0)
    with pytest.raises(pfail.Interrupted) as caught:
        pfail.run("crane_axle", "mc", samples=1e12, seed=1, progress=interrupt)
    partial = caught.value.result
    assert partial.interrupted
    assert (
        partial.failures == pfail.run("crane_axle", "mc", samples=partial.samples, seed=1).failures
    )


@pytest.mark.skipif(os.name != "posix", reason="needs a pseudo-terminal")
def test_a_terminal_shows_a_bar_and_ctrl_c_prints_the_estimate_with_exit_130():
    import pty

    ours, theirs = pty.openpty()
    command = [
        sys.executable,
        "-m",
        "pfail",
        "run",
        "crane_axle",
        "--method",
        "mc",
        "--samples",
        "1e11",
    ]
    process = subprocess.Popen(
        command,
        stdout=subprocess.PIPE,
        stderr=theirs,
        env=os.environ | {"TERM": "xterm", "COLUMNS": "120"},
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    os.close(theirs)
    try:
        seen = b""
        while b"samples, Pf" not in seen:
            seen += os.read(ours, 4096)
        process.send_signal(signal.SIGINT)
        out = process.communicate(timeout=60)[0].decode()
    finally:
        process.kill()
        os.close(ours)
    assert process.returncode == 130
    assert "Failure probability" in out and "interrupted after" in out


@pytest.mark.parametrize("method", ["mc", "lhs", "auto"])
def test_a_repeated_run_imports_none_of_the_heavy_libraries(method):
    pfail.run("wheel_seat", method, samples=100, seed=1)
    script = (
        f"import sys, pfail; pfail.run('wheel_seat', '{method}', samples=100, seed=1);"
        "heavy = {'numba', 'pint', 'dask', 'pyarrow', 'matplotlib', 'scipy.stats'};"
        "print(*heavy & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == ""


@pytest.mark.parametrize("line", ["--version", "allocate --system 0.99 --elements 3"])
def test_a_command_that_needs_no_arrays_does_not_import_numpy(line):
    code = f"import sys; from pfail.cli.app import execute; execute({line.split()})"
    code += "; print('numpy' in sys.modules)"
    printed = subprocess.check_output([sys.executable, "-c", code])
    assert printed.split()[-1] == b"False"
