"""Prepares `--keep failures` and `--keep all`: whether they can be had, and what writes them."""

from __future__ import annotations

import uuid
from collections.abc import Sequence

from pfail.errors import InputError
from pfail.execution.job import Chunk, Job
from pfail.methods.study import Study
from pfail.model.expr import node_of
from pfail.model.graph import Node
from pfail.model.model import Model
from pfail.options import Options
from pfail.storage import columns
from pfail.storage.columns import Column
from pfail.storage.folder import Folder
from pfail.storage.location import DRAFTS, Location
from pfail.storage.parts import Formula, Scribe

# Room for page headers, drafts in flight, and the tallies and result that must still fit.
_SPARE = 1.05


def layout_for(model: Model, options: Options, study: Study) -> list[Column]:
    """The dataset's columns: none if no samples are kept."""
    job = study.task.job
    if options.keep == "summary":
        return []
    if type(job).blocks is Job.blocks:
        raise no_samples(options)
    block = next(job.blocks(next(job.chunks(study.task.limit))))
    return columns.layout(model, weighted=block.weights is not None)


def no_samples(options: Options) -> InputError:
    return InputError(
        f'keep = "{options.keep}": the method {options.method} has no independent samples to '
        "store; use --keep summary, or one of the methods mc, lhs, sobol and is"
    )


def scribe_for(folder: Folder, model: Model, options: Options, study: Study) -> Scribe | None:
    def formula(nodes: Sequence[Node]) -> Formula:
        compiled = study.space.compile(stored=nodes)
        return Formula(compiled.kernel, compiled.constants(model._given))

    if not (layout := tuple(Column(**column) for column in folder.manifest["columns"])):
        return None
    return Scribe(
        study.task.job,
        folder.location,
        f"{DRAFTS}/{uuid.uuid4().hex}.open",
        folder.manifest["fingerprint"],
        layout,
        formula(columns.computed(model, layout)),
        formula([node_of(model.system)]) if options.keep == "failures" else None,
        options.undefined == "fail",
    )


def check_room(location: Location, scribe: Scribe, study: Study, target: bool, kept: int) -> None:
    """Refuse samples that the disk cannot hold, beyond the `kept` that it does.

    The first chunk shows the share that fails, and how soon a `target` cov will be met.
    """
    if (free := location.free_bytes()) is None:
        return
    task, share = study.task, 1.0
    samples = float(task.limit)
    if target or scribe.sieve:
        pilot = task.job.tally(Chunk(0, min(task.limit, task.job.chunk_size)))
        if done := task.progress(pilot):
            samples = min(samples, pilot.samples / min(done, 1.0))
        if scribe.sieve:
            share = pilot.counts[0].hits / pilot.samples
    rows = max(samples - kept, 0) * share
    # An index that counts up packs into next to nothing, and a flag is a bit.
    width = sum(1 / 8 if c.role in columns.FLAGS else 8 for c in scribe.layout[1:])
    if (needed := rows * width * _SPARE) > free:
        less = "--keep summary" if scribe.sieve else "--keep failures"
        raise InputError(
            f"{location.label}: about {rows:.2g} rows would take {_size(needed)}, but the disk has "
            f"{_size(free)} free; use fewer --samples, {less}, or another disk"
        )


def _size(count: float) -> str:
    for unit in ("bytes", "kB", "MB", "GB", "TB", "PB"):
        if count < 999.5:
            return f"{count:.3g} {unit}"
        count /= 1000
    return f"{count:,.0f} EB"
