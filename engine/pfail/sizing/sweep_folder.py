"""Starts, resumes and opens a folder of the kind "sweep": a manifest, and the rows in Parquet."""

from __future__ import annotations

import dataclasses
import math
import re
import time
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from pfail import driving
from pfail.errors import InputError, located
from pfail.execution.resources import Resources
from pfail.model.model import Model
from pfail.sizing import sweeping
from pfail.sizing.grid import Grid
from pfail.sizing.layout import Columns, Layout
from pfail.sizing.sweep_result import SweepResult
from pfail.sizing.sweep_rows import Work
from pfail.storage import blueprint, models, parquet, runs
from pfail.storage.folder import Folder, created, digest
from pfail.storage.location import Location, Place, StorageError
from pfail_kernels.streams import STREAM_VERSION

FOLDER = "points"
_PART = re.compile(r"\d{7}-\d{7}\.parquet")
# A kill loses about this much work, or a fiftieth of it all if that is more, up to the second.
_SECONDS, _LONGEST_SECONDS = 0.5, 30.0


def start_sweep(
    place: Place, work: Work, resources: Resources, progress: sweeping.Watcher | None
) -> SweepResult:
    description = sweeping.description(work)
    numbers = {n: v for n, v in description["fixed"].items() if not isinstance(v, str)}
    description["fixed"] |= {name: [blueprint.number(value)] for name, value in numbers.items()}
    fields = {
        "options": dataclasses.asdict(work.options) | {"threads": None},
        "stream_version": STREAM_VERSION,
        "model": models.record(work.model),
        "grid": dataclasses.asdict(work.grid),
        "layout": dataclasses.asdict(work.layout),
        "description": description,
    }
    with created(place, "sweep", **fields, fingerprint=digest(fields)) as folder:
        try:
            return _carry_on(folder, work, [], resources, progress)
        except InputError:
            # With no work in it, the folder would only be in the way of the corrected command.
            with suppress(StorageError):
                if not folder.location.names(FOLDER):
                    folder.discard(FOLDER)
            raise


def resume_sweep(
    folder: Folder,
    resources: Resources,
    rule: Mapping[str, Any],
    given: driving.ModelOrPath | None,
    watcher: driving.Watcher | None,
) -> SweepResult:
    location, manifest = folder.location, folder.manifest
    if rule:
        raise InputError(
            f"{location.label}: a sweep keeps the samples and the cov that it began with, so that "
            "its points compare; start a new one for others"
        )
    batches = []
    for name in _parts(location):
        try:
            batches.append(_read(location, manifest, name))
        except parquet.Damaged:
            location.remove(name)
    if not (stored := _result(location, manifest, batches)).interrupted:
        return sweeping.answered(stored)
    runs.check_stream(folder)
    with located(location.label):
        model = models.restore(
            manifest["model"], None if given is None else driving.as_model(given)
        )
    options = runs.options_of(manifest).updated({"threads": resources.threads})
    folder.sign()

    def progress(done: float, text: str) -> None:
        if watcher:
            watcher(driving.Progress(done, int(sum(b["samples"].sum() for b in batches)), math.nan))

    work = Work(model, Grid(**manifest["grid"]), options)
    return _carry_on(folder, work, batches, resources, progress)


def open_sweep(location: Location, manifest: Mapping[str, Any]) -> SweepResult:
    """The points that are stored. If some are missing, it is marked `interrupted`."""
    return _result(location, manifest, [_read(location, manifest, n) for n in _parts(location)])


def _carry_on(
    folder: Folder,
    work: Work,
    batches: list[Columns],
    resources: Resources,
    progress: sweeping.Watcher | None,
) -> SweepResult:
    writer = _Writer(folder, work.layout)
    with runs.resumable(folder, "the points that are saved"):
        try:
            return sweeping.complete(work, batches, resources, progress, writer.add)
        finally:
            writer.flush()


class _Writer:
    """A part is named by its first point and its last, and may lack some between them."""

    def __init__(self, folder: Folder, layout: Layout) -> None:
        self._folder, self._layout = folder, layout
        self._waiting: list[Columns] = []
        self._start = self._written = time.monotonic()
        folder.location.make_folder(FOLDER)

    def add(self, columns: Columns) -> None:
        self._waiting.append(columns)
        now = time.monotonic()
        if now - self._written > min(max(_SECONDS, (now - self._start) / 50), _LONGEST_SECONDS):
            self.flush()

    def flush(self) -> None:
        if len(points := (columns := self._layout.joined(self._waiting))["point"]):
            mark = {parquet.MARK: self._folder.manifest["fingerprint"].encode()}
            table = pa.Table.from_arrays(
                [*map(_array, columns.values())], [*columns], metadata=mark
            )
            sink = pa.BufferOutputStream()
            pq.write_table(table, sink, write_page_checksum=True)
            self._folder.write(f"{FOLDER}/{points[0]:07}-{points[-1]:07}.parquet", sink.getvalue())
        self._waiting, self._written = [], time.monotonic()


def _array(column: np.ndarray) -> Any:
    """With null for NaN, which is what other tools take for a missing figure."""
    if column.dtype == object:
        return pa.array(column.tolist(), pa.string())
    return pa.array(column, mask=np.isnan(column))


def _parts(location: Location) -> list[str]:
    return [f"{FOLDER}/{name}" for name in location.names(FOLDER) if _PART.fullmatch(name)]


def _read(location: Location, manifest: Mapping[str, Any], name: str) -> Columns:
    blanks = Layout(**manifest["layout"]).blanks()
    with parquet.reading(location, name, manifest["fingerprint"]) as file:
        table = file.read(use_threads=False)
        if table.column_names != list(blanks):
            raise pa.ArrowInvalid
        return {key: table[key].to_numpy(zero_copy_only=False) for key in blanks}


def _result(location: Location, manifest: Mapping[str, Any], batches: list[Columns]) -> SweepResult:
    fields: dict[str, Any] = {
        k: tuple(v) if isinstance(v, list) else v for k, v in manifest["description"].items()
    }
    fields["fixed"] = {
        n: v if isinstance(v, str) else float(v[0]) for n, v in fields["fixed"].items()
    }
    columns = Layout(**manifest["layout"]).joined(batches)
    model: Model | None = None
    with suppress(InputError):
        model = models.restore(manifest["model"])
    if unfinished := (count := len(columns["point"])) < fields["planned"]:
        warning = f"the sweep is unfinished, at {count:,} of {fields['planned']:,} points"
        fields["warnings"] = (f"{warning}; {location.resuming} finishes it", *fields["warnings"])
    return SweepResult(**fields, columns=columns, model=model, interrupted=unfinished)
