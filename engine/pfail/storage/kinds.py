"""`pfail.resume` and `pfail.open_run`, which hand a folder to the code for its kind."""

from __future__ import annotations

import pkgutil
from typing import TYPE_CHECKING, Any

from pfail.errors import InputError, shorten
from pfail.execution.resources import Address, Resources
from pfail.options import Options
from pfail.storage.folder import read_manifest, reopened
from pfail.storage.location import Location, Place, locate

if TYPE_CHECKING:
    from pfail.driving import ModelOrPath, Watcher

# By a manifest's "kind": resume(folder, resources, rule, model, progress), where `rule` has any new
# `samples` and `cov`; and open(location, manifest).
KINDS = {
    "run": ("pfail.storage.runs:resume_run", "pfail.storage.stored:StoredRun"),
    "sweep": ("pfail.sizing.sweep_folder:resume_sweep", "pfail.sizing.sweep_folder:open_sweep"),
}


def resume(
    folder: Place,
    *,
    samples: float | None = None,
    cov: float | None = None,
    model: ModelOrPath | None = None,
    threads: int | None = None,
    workers: int | None = None,
    scheduler: Address | None = None,
    client: Any = None,
    progress: Watcher | None = None,
) -> Any:
    """Finish the work in `folder`, mend any damaged files, and return its result.

    `samples` and `cov` replace the stopping rule, to extend a run. `model` is needed only if it has
    Python functions or scipy laws, which are not stored. The rest is as for `run`.
    """
    asked = Options().updated({"samples": samples, "cov": cov, "threads": threads})
    rule = {key: value for key in ("samples", "cov") if (value := getattr(asked, key))}
    resources = Resources(asked.threads, workers, scheduler, client)
    with reopened(folder) as held:
        return _handler(held.location, held.manifest, 0)(held, resources, rule, model, progress)


def open_run(folder: Place) -> Any:
    """The stored work in `folder`, finished or not: a `StoredRun`, or a `SweepResult`."""
    location = locate(folder)
    manifest = read_manifest(location)
    return _handler(location, manifest, 1)(location, manifest)


def _handler(location: Location, manifest: dict[str, Any], role: int) -> Any:
    if (kind := manifest["kind"]) not in KINDS:
        raise InputError(
            f'{location.label}: this pfail knows no folder of the kind "{shorten(kind)}"; '
            "upgrade pfail"
        )
    return pkgutil.resolve_name(KINDS[kind][role])
