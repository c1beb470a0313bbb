"""Starts and resumes a folder of the kind "run"."""

from __future__ import annotations

import dataclasses
import json
import math
from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager, suppress
from typing import Any

from pfail import driving
from pfail.driving import ModelOrPath, Stopwatch, Watcher
from pfail.errors import InputError, Interrupted, PfailError, located
from pfail.execution.job import Chunk
from pfail.execution.resources import Outage, Resources
from pfail.execution.tally import Tally
from pfail.execution.threads import Threads
from pfail.methods import catalogue
from pfail.methods.study import Plan, Study
from pfail.model.model import Model
from pfail.options import Options
from pfail.result import Result, as_data
from pfail.storage import blueprint, columns, keeping, ledger, models, parts
from pfail.storage.folder import RESULT, Folder, created, digest
from pfail.storage.location import Location, Place, StorageError
from pfail.storage.recorder import Recorder, Stock
from pfail_kernels.streams import STREAM_VERSION


def start_run(
    place: Place, model: Model, options: Options, resources: Resources, watcher: Watcher | None
) -> Result:
    if options.method in catalogue.ANALYTIC and options.keep != "summary":
        raise keeping.no_samples(options)
    fields = {
        "options": _stored(options),
        "stream_version": STREAM_VERSION,
        "finished": None,
        "plan": None,
        "model": models.record(model),
    }
    with created(place, "run", **fields) as folder:
        try:
            return _carry_on(folder, model, options, resources, watcher)
        except PfailError as error:
            # With no work in it, the folder would only be in the way of the corrected command.
            with suppress(StorageError):
                names = (ledger.FOLDER, parts.FOLDER)
                refused = isinstance(error, InputError) or not folder.manifest["plan"]
                if refused and not any(map(folder.location.names, names)):
                    folder.discard(*names)
            raise


def resume_run(
    folder: Folder,
    resources: Resources,
    rule: Mapping[str, Any],
    given: ModelOrPath | None,
    watcher: Watcher | None,
) -> Result:
    manifest, label = folder.manifest, folder.location.label
    before = options_of(manifest)
    options = before.updated(rule)
    if rule and options.method in catalogue.ANALYTIC:
        raise InputError(f"{label}: {options.method} draws no samples, so it cannot be extended")
    with located(label):
        model = (
            None if given is None else models.restore(manifest["model"], driving.as_model(given))
        )
    stock = Stock(folder) if manifest["plan"] else None
    result = stored_result(folder.location, manifest) if options == before else None
    if result and (stock is None or stock.is_whole(manifest["finished"]["samples"])):
        return result
    check_stream(folder)
    with located(label):
        model = model or models.restore(manifest["model"])
    options = options.updated({"threads": resources.threads})
    return _carry_on(folder, model, options, resources, watcher, stock, resumed=True)


def check_stream(folder: Folder) -> None:
    """Refuse to add to work of any kind that was drawn from another random stream."""
    manifest = folder.manifest
    if manifest["stream_version"] != STREAM_VERSION:
        raise InputError(
            f"{folder.location.label}: the {manifest['kind']} used random stream "
            f"{manifest['stream_version']}, and this pfail has stream {STREAM_VERSION}; resume it "
            f"with pfail {manifest['writers'][0]['pfail']}"
        )


@contextmanager
def resumable(folder: Folder, saved: str) -> Iterator[None]:
    """Adds to Ctrl-C or an outage how to go on from what is `saved`."""
    sequel = f"{folder.location.resuming} continues from {saved}"
    try:
        yield
    except Interrupted as stop:
        stop.args = (f"interrupted; {sequel}",)
        raise
    except Outage as error:
        raise type(error)(f"{error}; once that is mended, {sequel}") from None


def options_of(manifest: Mapping[str, Any]) -> Options:
    return Options().updated(manifest["options"])


def stored_result(location: Location, manifest: Mapping[str, Any]) -> Result | None:
    """None unless the run is finished, and result.json is as it was written."""
    if (finished := manifest["finished"]) and (content := location.read(RESULT)):
        with suppress(ValueError):
            if digest(data := json.loads(content)) == finished["result"]:
                return Result.from_dict(data)
    return None


def _carry_on(
    folder: Folder,
    model: Model,
    options: Options,
    resources: Resources,
    watcher: Watcher | None,
    stock: Stock | None = None,
    resumed: bool = False,
) -> Result:
    clock, label = Stopwatch(), folder.location.label
    if options.method in catalogue.ANALYTIC:
        return _finish(folder, driving.execute(model, options, Threads(options.threads)), 0)
    with resources.executor() as pool:
        if not folder.manifest["plan"]:
            _plan(folder, model, options)
        study = catalogue.make_study(model, options, Plan.from_dict(folder.manifest["plan"]))
        stock = stock or Stock(folder)
        with located(label):
            _check_sequel(study, stock, folder.manifest)
        if scribe := keeping.scribe_for(folder, model, options, study):
            kept = sum(part.end - part.start for part in stock.parts)
            keeping.check_room(folder.location, scribe, study, bool(options.target_cov), kept)
        samples = 0

        def reopen() -> None:
            if resumed:
                folder.sign(options=_stored(options), finished=None)
                folder.location.remove(RESULT)

        def counted(totals: Iterator[Tally]) -> Iterator[Tally]:
            nonlocal samples
            for total in totals:
                samples = total.samples
                yield total

        with resumable(folder, "the work that is saved"):
            recorder = Recorder(folder, stock, study.task, pool, scribe, reopen)
            with closing(recorder.totals()) as totals:
                result = driving.follow(study, counted(totals), clock, watcher)
    return _finish(folder, result, samples)


def _plan(folder: Folder, model: Model, options: Options) -> None:
    """Plans the run, and settles all that its files depend on."""
    plan = catalogue.make_plan(model, options, Threads(options.threads)).to_dict()
    study = catalogue.make_study(model, options, Plan.from_dict(plan))
    values = map(blueprint.number, model._values(model.parameters.values()))
    settled = {
        "plan": plan,
        "chunk_size": study.task.job.chunk_size,
        "chunks_per_file": ledger.chunks_per_file(1 + len(model.failure) + len(model.derived)),
        "columns": as_data(keeping.layout_for(model, options, study)),
        "any_mode_fails": columns.any_mode_fails(model),
        "parameters": {
            name: {"si": value, "unit": parameter.unit}
            for (name, parameter), value in zip(model.parameters.items(), values, strict=True)
        },
    }
    identity = [folder.manifest["model"], STREAM_VERSION, settled]
    identity += [options.seed, options.undefined, options.keep]
    folder.update(options=_stored(options), **settled, fingerprint=digest(identity))


def _check_sequel(study: Study, stock: Stock, manifest: Mapping[str, Any]) -> None:
    """Refuse to go on unless this study is the one that the stored tallies came from."""
    job, book = study.task.job, stock.ledger
    if study.task.limit < stock.reach:
        raise InputError(
            f"the run already has {stock.reach:,} samples, more than the {study.task.limit:,} "
            "that it is now to stop at; give a larger --samples"
        )
    same = job.chunk_size == manifest["chunk_size"]
    if same and book.ends:
        stored = book.get(number := min(book.ends) * book.per_file)
        same = _alike(stored, job.tally(Chunk(number, stored.samples)))
    if not same:
        raise InputError(
            "a stored chunk comes out differently now, so the model's code or the method has "
            f"changed; resume with the same code and pfail {manifest['writers'][0]['pfail']}"
        )


def _alike(a: Any, b: Any) -> bool:
    """Equal but for the rounding of another processor."""
    if isinstance(a, tuple):
        return len(a) == len(b) and all(map(_alike, a, b))
    return math.isclose(a, b, rel_tol=1e-9) or (math.isnan(a) and math.isnan(b))


def _finish(folder: Folder, result: Result, samples: int) -> Result:
    text = result.to_json()
    try:
        folder.write(RESULT, f"{text}\n".encode())
        folder.update(finished={"samples": samples, "result": digest(json.loads(text))})
    except StorageError as error:
        raise StorageError(str(error), result) from None
    return result


def _stored(options: Options) -> dict[str, Any]:
    """Threads belong to the machine, not to the run."""
    return {k: v for k, v in dataclasses.asdict(options).items() if k != "threads"}
