"""The options that say where a command computes, and where it stores what it finds."""

from __future__ import annotations

from typing import Annotated, Any

from pfail.cli.arguments import _option
from pfail.errors import InputError, located
from pfail.options import KEEP, whole_number

Workers = Annotated[
    str | None,
    _option("--workers", "W", "Start W dask workers on this machine, each with --threads."),
]
Scheduler = Annotated[
    str | None,
    _option("--scheduler", "ADDRESS", "Join a dask cluster, by its address or scheduler file."),
]
Out = Annotated[
    str | None, _option("--out", "DIR", "Store the work in a new folder, to resume or study later.")
]
Keep = Annotated[
    str | None, _option("--keep", "WHAT", f"The samples to store in --out: {', '.join(KEEP)}.")
]


def cluster(workers: str | None, scheduler: str | None) -> dict[str, Any]:
    """Keyword arguments for a Python call."""
    from pfail.execution.resources import MOST_WORKERS

    if workers is None:
        return {"scheduler": scheduler}
    if scheduler is not None:
        raise InputError("--workers starts a cluster and --scheduler joins one: give only one")
    with located("--workers"):
        return {"workers": whole_number(workers, 1, MOST_WORKERS)}
