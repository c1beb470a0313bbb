"""Runs that are killed, interrupted, out of space or damaged, and what `resume` makes of them."""

import json
import shlex
import shutil
import signal
import subprocess
import sys

import psutil
import pyarrow.parquet as pq
import pytest

import pfail
from execution.processes import PFAIL, Processes, until
from pfail.methods import registry
from pfail.methods.common.crude import CHUNK, CrudeJob
from pfail.storage import location, tally_store

AXLE = {"model": "crane_axle", "method": "mc", "seed": 3}
COMMAND = ("run", "crane_axle", "--method", "mc", "--seed", 3, "--out", "run", "--json")
# Far longer than a test waits, yet under 100 MB of failures if nothing were to stop it.
LONG = ("--samples", "2e10", "--threads", 1)


@pytest.fixture
def computed(monkeypatch):
    """The numbers of the chunks that this process has drawn."""
    numbers, tally = [], CrudeJob.tally
    monkeypatch.setattr(CrudeJob, "tally", lambda s, c: numbers.append(c.number) or tally(s, c))
    return numbers


def rows(folder):
    return pq.read_table(folder / "samples")


def alive(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def test_a_client_killed_outright_resumes_and_leaves_no_worker(tmp_path, computed):
    folder = tmp_path / "run"
    with Processes(tmp_path) as processes:
        client = processes.pfail(*COMMAND, *LONG, "--keep", "failures", "--workers", 1)
        until(lambda: list(folder.glob("tallies/*")) and list(folder.glob("samples/*")))
        with pytest.raises(pfail.InputError, match="another run is writing"):
            pfail.resume(folder)
        workers = psutil.Process(client.pid).children(recursive=True)
        client.kill()
        client.wait()
        assert workers
        until(lambda: not any(map(alive, workers)))
    so_far = pfail.open_run(folder).result
    assert so_far.interrupted and "unfinished" in so_far.warnings[0]
    kept = max(int(part.stem.split("-")[1]) for part in folder.glob("samples/*"))
    samples = max(so_far.samples, kept) + 2 * CHUNK + 5
    result = pfail.resume(folder, samples=samples)
    # The first chunk is drawn again as a check, and nothing else that was stored.
    assert min(set(computed) - {0}) >= min(so_far.samples, kept) // CHUNK
    whole = pfail.run(**AXLE, samples=samples, out=tmp_path / "whole", keep="failures")
    assert result == whole and rows(folder) == rows(tmp_path / "whole")
    assert not (folder / ".drafts").exists()


def test_ctrl_c_saves_every_sample_that_it_reports(tmp_path):
    with Processes(tmp_path) as processes:
        client = processes.pfail(*COMMAND, *LONG)
        until(lambda: list(tmp_path.glob("run/tallies/*")))
        client.send_signal(signal.SIGINT)
        out, err = client.communicate(timeout=120)
    assert client.returncode == 130 and "pfail resume run" in err and "Traceback" not in err
    assert pfail.open_run(tmp_path / "run").result.samples >= json.loads(out)["samples"] > 0


class Killed(BaseException):
    """After it, nothing more reaches the disk."""


def test_a_run_cut_off_at_any_change_to_its_folder_resumes_exactly(tmp_path, monkeypatch):
    options = AXLE | {"method": "lhs", "parameters": {"d": 46}, "keep": "all", "threads": 1}
    monkeypatch.setattr("pfail.methods.common.stratified._RANDOMISATIONS", 2)
    pfail.run(**options, samples=70, out=tmp_path / "whole")
    whole = pfail.resume(tmp_path / "whole", samples=100)
    left = 0

    def killable(method):
        def change(*arguments, **more):
            nonlocal left
            if (left := left - 1) < 0:
                raise Killed
            return method(*arguments, **more)

        return change

    for moment in range(100):
        folder, left = tmp_path / str(moment), moment
        with monkeypatch.context() as patch:
            for name in ("publish", "remove"):
                patch.setattr(location.Location, name, killable(getattr(location.Location, name)))
            try:
                pfail.run(**options, samples=70, out=folder)
                pfail.resume(folder, samples=100)
                break
            except Killed:
                pass
        if not (folder / "manifest.json").exists():
            pfail.run(**options, samples=70, out=folder)
        assert pfail.resume(folder).samples in (70, 100)
        assert pfail.resume(folder, samples=100) == whole
        assert rows(folder) == rows(tmp_path / "whole")
    assert 15 < moment < 99


def test_a_plan_is_made_once(tmp_path, monkeypatch):
    options = AXLE | {"method": "is"}
    longer = pfail.run(**options, samples=400_000)
    pfail.run(**options, samples=200_000, out=tmp_path)
    monkeypatch.delattr(registry, "make_plan")
    assert pfail.resume(tmp_path, samples=400_000) == longer


def test_a_truncated_part_is_reported_and_alone_computed_again(tmp_path, computed):
    result = pfail.run(**AXLE, samples=4 * CHUNK, out=tmp_path, keep="failures")
    before, part = rows(tmp_path), sorted(tmp_path.glob("samples/*"))[2]
    part.write_bytes(part.read_bytes()[:-200])
    with pytest.raises(pfail.AnalysisError, match=f"{part.name}: the file is damaged"):
        pfail.open_run(tmp_path).given_failure()
    computed.clear()
    assert pfail.resume(tmp_path) == result and rows(tmp_path) == before
    assert set(computed) == {0, 2}


def test_a_changed_byte_or_a_missing_part_is_never_read_as_data(tmp_path):
    result = pfail.run(**AXLE, samples=20_000, out=tmp_path, keep="all")
    (part,) = tmp_path.glob("samples/*")
    content = bytearray(part.read_bytes())
    content[50_000] ^= 1
    part.write_bytes(content)
    with pytest.raises(pfail.AnalysisError, match="damaged; delete it"):
        pfail.open_run(tmp_path).statistics()
    part.unlink()
    with pytest.raises(pfail.AnalysisError, match="is missing"):
        pfail.open_run(tmp_path).statistics()
    assert pfail.resume(tmp_path) == result and len(rows(tmp_path)) == 20_000


def test_damaged_tallies_cost_only_their_own_chunks(tmp_path, monkeypatch, computed):
    monkeypatch.setattr(tally_store, "chunks_per_file", lambda quantities: 2)
    result = pfail.run(**AXLE, samples=5 * CHUNK + 1, out=tmp_path, keep="failures")
    stamps = {part: part.stat().st_ino for part in tmp_path.glob("samples/*")}
    sorted(tmp_path.glob("tallies/*"))[1].write_bytes(b"")
    (tmp_path / "result.json").write_text('{"pf": 0}')
    for question in (lambda run: run.result, lambda run: run.history()):
        with pytest.raises(pfail.AnalysisError, match="pfail resume"):
            question(pfail.open_run(tmp_path))
    computed.clear()
    assert pfail.resume(tmp_path) == result == pfail.open_run(tmp_path).result
    assert set(computed) == {0, 2, 3}
    assert stamps == {part: part.stat().st_ino for part in tmp_path.glob("samples/*")}


def test_a_write_that_the_system_refuses_is_a_clear_error(tmp_path):
    limited = (
        "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (2**20, 2**20)); "
        "from pfail.cli.app import main; main()"
    )
    command = [sys.executable, "-c", limited, *map(str, COMMAND), "--samples=1e5", "--keep=all"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 3 and "Traceback" not in done.stderr
    assert "run/samples: cannot write: file too large" in json.loads(done.stdout)["error"]
    assert pfail.resume(tmp_path / "run") == pfail.run(**AXLE, samples=1e5)


def test_a_disk_that_fills_up_loses_no_finished_work(tmp_path):
    """On a real file system of 4 MB, which only the test's own process sees."""
    (tmp_path / "disk").mkdir()
    private = ["unshare", "--map-root-user", "--mount", "sh", "-c"]
    mount = "mount -t tmpfs -o size=4m none disk"
    if not shutil.which("unshare") or subprocess.call([*private, mount], cwd=tmp_path):
        pytest.skip("this system has no private mounts")
    (tmp_path / "fill.py").write_text(
        "from pfail.cli.app import main\n"
        "from pfail.storage import kept_samples as kept\n"
        "check = kept.check_room\n"
        "# Someone else takes most of the space once the run has found enough.\n"
        "kept.check_room = lambda *a: check(*a) or open('other', 'wb').write(bytes(2 * 2**20))\n"
        "main()\n"
    )
    options = ["--method", "lhs", "--samples", "5e4", "--keep", "all", "--threads", "1"]
    run = shlex.join([sys.executable, "../fill.py", *map(str, COMMAND), *options])
    script = f"{mount} && cd disk || exit; {run}; status=$?; cp -r run ..; exit $status"
    done = subprocess.run([*private, script], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 3 and "Traceback" not in done.stderr
    assert "the disk is full" in done.stderr and "pfail resume run" in done.stderr
    stamps = {part: part.stat().st_ino for part in tmp_path.glob("run/samples/*")}
    assert 10_000 < len(rows(tmp_path / "run")) < 50_000
    resumed = subprocess.check_output([*PFAIL, "resume", "run", "--json"], cwd=tmp_path)
    whole = pfail.run(**AXLE | {"method": "lhs"}, samples=5e4, out=tmp_path / "whole", keep="all")
    assert pfail.Result.from_dict(json.loads(resumed)) == whole
    assert rows(tmp_path / "run") == rows(tmp_path / "whole")
    assert stamps == {part: part.stat().st_ino for part in stamps}
