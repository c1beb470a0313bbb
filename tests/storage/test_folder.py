"""What a run folder holds, who can read it, and what it refuses."""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import duckdb
import fsspec
import numpy as np
import pandas as pd
import psutil
import pyarrow.fs
import pyarrow.parquet as pq
import pytest

import pfail
from pfail.methods.common.crude import CHUNK
from pfail.storage import folder as folders, lock, sample_files
from pfail.storage.location import Location, locate

THIN = {"model": "crane_axle", "seed": 5, "parameters": {"d": "48 mm"}}
SMALL = THIN | {"method": "mc", "samples": 5000}
COMMAND = ("run", "crane_axle", "--method", "mc", "--samples", 5000, "--seed", 5, "--json")


@pytest.fixture
def small_disk(monkeypatch):
    """30 MB are said to be free. So a guard that fails lets megabytes through, not a whole disk."""
    monkeypatch.setattr(Location, "free_bytes", lambda self: 30_000_000)


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.mark.parametrize("method", ["mc", "lhs", "sobol", "is"])
def test_the_stored_rows_are_the_samples_that_were_counted(tmp_path, method):
    options = THIN | {"method": method, "samples": 70_001, "parameters": {"d": "52 mm"}}
    result = pfail.run(**options)
    for keep in ("all", "failures"):
        assert pfail.run(**options, out=tmp_path / keep, keep=keep) == result
    rows, failures = (pd.read_parquet(tmp_path / keep / "samples") for keep in ("all", "failures"))
    assert rows["sample"].tolist() == list(range(70_001))
    pd.testing.assert_frame_equal(failures, rows[rows.failed].reset_index(drop=True), rtol=1e-12)
    weights = rows.weight if method == "is" else 1
    assert (weights * rows.failed).mean() == pytest.approx(result.pf, rel=1e-12)
    np.testing.assert_allclose(rows.stress, rows.moment * 1e3 / (0.1 * 52**3), rtol=1e-13)
    np.testing.assert_allclose(rows.margin_fatigue, rows.strength - rows.stress, atol=1e-10)
    if method != "is":
        assert rows.stress.mean() == pytest.approx(result.outputs["stress"].mean, rel=1e-12)


@pytest.mark.parametrize("keep", ["all", "failures"])
def test_the_rows_do_not_depend_on_where_the_row_groups_end(tmp_path, monkeypatch, keep):
    options = THIN | {"method": "is", "samples": 70_001, "parameters": {"d": "52 mm"}, "keep": keep}
    pfail.run(**options, out=tmp_path / "one")
    monkeypatch.setattr(sample_files, "ROW_GROUP_BYTES", 300_007)
    pfail.run(**options, out=tmp_path / "many")
    assert pq.read_metadata(min(tmp_path.glob("many/samples/*"))).num_row_groups > 3
    assert pq.read_table(tmp_path / "many/samples") == pq.read_table(tmp_path / "one/samples")


@pytest.mark.parametrize("method", ["auto", "subset", "fosm", "form", "sorm"])
def test_every_other_method_leaves_its_result(tmp_path, method):
    options = THIN | {"method": method, "cov": 0.1, "parameters": {"d": "55 mm"}}
    result = pfail.run(**options, out=tmp_path)
    assert result == pfail.run(**options) == pfail.open_run(tmp_path).result
    (tmp_path / "result.json").unlink()
    assert pfail.resume(tmp_path) == result
    assert json.loads((tmp_path / "result.json").read_text())["pf"] == result.pf


def test_an_early_stop_inside_a_part_stores_no_row_beyond_it(tmp_path):
    for cov in (0.0016, 0.0015, 0.0014):
        options, folder = THIN | {"method": "lhs", "cov": cov, "threads": 2}, tmp_path / str(cov)
        result = pfail.run(**options, out=folder, keep="failures")
        assert result == pfail.run(**options) and result.samples > 32 * 2**14
        assert pq.read_table(folder / "samples", columns=["sample"]).num_rows == result.failures
        assert max(folder.glob("samples/*")).stem.endswith(f"0{result.samples}")


def test_pandas_pyarrow_duckdb_and_dask_read_the_folder_as_it_is(tmp_path):
    import dask.dataframe

    options = THIN | {"method": "lhs", "samples": 3000, "parameters": {"d": "51 mm"}}
    result = pfail.run(**options, out=tmp_path, keep="failures")
    samples = tmp_path / "samples"
    assert 0 in {pq.read_metadata(part).num_rows for part in samples.iterdir()}
    assert len(pd.read_parquet(samples)) == result.failures > 0
    assert len(dask.dataframe.read_parquet(samples).compute()) == result.failures
    query = f"select count(*) from '{samples}/*.parquet' where failed"
    assert duckdb.sql(query).fetchall() == [(result.failures,)]
    query = f"select sum(samples), sum(counts[1].hits) from '{tmp_path}/tallies/*.parquet'"
    assert duckdb.sql(query).fetchall() == [(3000, result.failures)]
    units = {field.name: field.metadata[b"unit"] for field in pq.read_table(samples).schema}
    assert units["load"] == b"N" and units["stress"] == units["margin_fatigue"] == b"MPa"


def test_a_users_names_win_over_the_datasets_own(tmp_path):
    weight, sample = (pfail.Variable(name, pfail.Normal(0, 1)) for name in ("Weight", "sample"))
    model = pfail.Model({"too heavy": weight + sample > 6}, derived={"failed": weight * 2})
    result = pfail.run(model, "is", samples=2e5, seed=1, out=tmp_path, keep="failures")
    assert pq.read_table(tmp_path / "samples").column_names == [
        *("sample_", "Weight", "sample", "failed"),
        *("margin_too_heavy", "failed_too_heavy", "failed_", "weight_"),
    ]
    assert pfail.open_run(tmp_path).pf("failed_").pf == pytest.approx(result.pf, rel=1e-12)


def test_an_extended_run_equals_one_that_was_long_from_the_start(cli, tmp_path):
    cli(*COMMAND, "--out", "run", "--keep", "failures", "--set", "d=52")
    for samples in (CHUNK, 2 * CHUNK + 17):
        extended = cli("resume", "run", "--samples", samples, "--json").json
        whole = cli(*COMMAND, "--samples", samples, "--set", "d=52").json
        assert extended | {"seconds": 0} == whole | {"seconds": 0}
        assert pq.read_table(tmp_path / "run/samples").num_rows == whole["failures"]
    before = contents(tmp_path)
    shorter = cli("resume", "run", "--samples", 9000)
    assert shorter.status == 2 and "already has 2,097,169 samples" in shorter.err
    assert cli("resume", "run", "--json").json == extended and contents(tmp_path) == before
    assert cli("resume", "run", "--cov", 0.5, "--json").json["samples"] == 3 * CHUNK


def test_a_folder_that_holds_something_else_is_left_alone(cli, tmp_path):
    (tmp_path / "thesis").mkdir()
    (tmp_path / "thesis/manifest.json").write_text("{}")
    (tmp_path / "notes/.drafts").mkdir(parents=True)
    (tmp_path / "notes/.drafts/chapter.txt").write_text("mine")
    (tmp_path / "safe").mkdir()
    (tmp_path / "safe/.lock").write_text("mine")
    cli(*COMMAND, "--out", "run")
    cli(*COMMAND, "--out", "my run")
    before = contents(tmp_path)
    refusals = {
        "thesis": "the folder is not empty",
        "thesis/manifest.json": "this is a file",
        "thesis/manifest.json/below": "cannot make the folder",
        "notes": "it holds .drafts",
        "safe": "it holds .lock",
        "run": "pfail resume run",
        "my run": "pfail resume 'my run'",
        "": "expected a folder's path",
        "pigeon://loft": "cannot open this location",
    }
    for out, message in refusals.items():
        outcome = cli(*COMMAND, "--out", out)
        assert outcome.status == 2 and message in outcome.json["error"]
    refusals = {"thesis": "not a manifest", "x": "no such", ".": "not a pfail"}
    for name, message in (refusals | {"run/result.json": "this is a file"}).items():
        outcome = cli("resume", name)
        assert outcome.status == 2 and message in outcome.err
    assert contents(tmp_path) == before


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--keep", "all"], "add --out DIR"),
        (["--keep", "most", "--out", "run"], "--keep: unknown choice"),
        (["--keep", "all", "--out", "run", "--samples", "1e6"], "would take 67.5 MB"),
        (["--keep=failures", "--out=run", "--samples=3e6", "--set=d=48"], "has 30 MB free"),
        (["--keep", "all", "--out", "run", "--method", "form"], "no independent samples"),
        (["--keep", "all", "--out", "run", "--method", "subset"], "no independent samples"),
    ],
)
@pytest.mark.usefixtures("small_disk")
def test_samples_that_cannot_be_kept_are_refused_and_leave_no_folder(cli, arguments, message):
    outcome = cli(*COMMAND, *arguments)
    assert outcome.status == 2 and message in outcome.json["error"]
    assert not Path("run").exists()


def test_the_free_space_is_the_disks(tmp_path):
    assert locate(tmp_path).free_bytes() == pytest.approx(psutil.disk_usage(tmp_path).free, rel=0.1)


def test_a_run_to_a_target_is_sized_by_that_and_not_by_its_cap(tmp_path, small_disk):
    result = pfail.run(**SMALL | {"samples": 4e6, "cov": 0.1}, out=tmp_path, keep="failures")
    assert result.samples == CHUNK


def test_models_and_streams_are_never_mixed(tmp_path, monkeypatch):
    ours, theirs = tmp_path / "ours", tmp_path / "theirs"
    pfail.run(**SMALL, out=ours, keep="all")
    pfail.run(**SMALL | {"seed": 6}, out=theirs, keep="all")
    with monkeypatch.context() as patch:
        patch.setattr("pfail.storage.life_cycle.STREAM_VERSION", 99)
        with pytest.raises(pfail.InputError, match=r"stream \d+, and this pfail has stream 99"):
            pfail.resume(ours, samples=6000)
        assert pfail.resume(ours).samples == 5000
    with monkeypatch.context() as patch:
        patch.setattr("pfail_kernels.streams._keys", lambda s, n: np.ones(3 * len(n), np.uint64))
        with pytest.raises(pfail.InputError, match="comes out differently now"):
            pfail.resume(ours, samples=6000)
    shutil.copytree(theirs / "samples", ours / "samples", dirs_exist_ok=True)
    with pytest.raises(pfail.InputError, match="not from this run"):
        pfail.resume(ours)
    text = (theirs / "manifest.json").read_text()
    edits = {"edited or damaged": ("50800 N", "60800 N"), "upgrade": ('"format": 1', '"format": 2')}
    edits["undo the change"] = ('"format": 1', '"format": "1"')
    for message, edit in edits.items():
        (theirs / "manifest.json").write_text(text.replace(*edit))
        with pytest.raises(pfail.InputError, match=message):
            pfail.resume(theirs)


def test_any_pyarrow_or_fsspec_location_serves(tmp_path):
    subtree = pyarrow.fs.SubTreeFileSystem(str(tmp_path), pyarrow.fs.LocalFileSystem())
    places = [f"memory://{tmp_path.name}/a", (tmp_path / "b").as_uri(), (subtree, "c")]
    places.append((fsspec.filesystem("memory"), f"/{tmp_path.name}/d"))
    longer = pfail.run(**SMALL | {"samples": 7000})
    for place in places:
        pfail.run(**SMALL, out=place, keep="all")
        assert pfail.resume(place, samples=7000) == longer
        assert pfail.open_run(place).pf("stress > strength").pf == longer.pf
        assert set(locate(place).names()) - {".lock"} == {
            *("manifest.json", "result.json", "samples", "tallies")
        }


def test_a_lease_keeps_out_a_second_writer_until_it_lapses(tmp_path, monkeypatch):
    place = f"memory://{tmp_path.name}/run"
    result = pfail.run(**SMALL, out=place)
    with folders.reopened(place) as first:
        with pytest.raises(pfail.InputError, match="is writing to this folder"):
            pfail.resume(place)
        first.location.write(lock.LOCK, b'{"owner": "gone", "until": 1}')
        assert pfail.resume(place) == result
        with pytest.raises(pfail.AnalysisError, match="taken over"):
            first.update(finished=None)


def test_an_unstored_run_imports_neither_dask_nor_pyarrow_and_a_stored_one_no_pandas(tmp_path):
    script = (
        "import sys, pfail\n"
        "for more in ({}, {'out': 'run', 'keep': 'all'}):\n"
        "    pfail.run('crane_axle', 'mc', samples=100, **more)\n"
        "    print(sorted({'dask', 'pyarrow', 'pandas', 'fsspec'} & set(sys.modules)))\n"
    )
    output = subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path, text=True)
    assert output.splitlines() == ["[]", "['pyarrow']"]
