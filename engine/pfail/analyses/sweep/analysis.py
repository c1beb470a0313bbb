"""`pfail.sweep`: the failure probability at many sets of parameters."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

from pfail.analyses.progress import ProgressCallback, ProgressReporter
from pfail.analyses.runner import ModelOrPath, as_model, options_for
from pfail.analyses.sweep.grid import read_grid
from pfail.analyses.sweep.procedure import complete
from pfail.analyses.sweep.result import SweepResult
from pfail.analyses.sweep.task import SweepTask
from pfail.errors import InputError
from pfail.execution import Resources
from pfail.model import Value
from pfail.model.model import check_varied
from pfail.options import Address

if TYPE_CHECKING:
    from pfail.storage import Place

# Numbers in the whole table, which is held in memory.
MOST_CELLS = 100_000_000


def sweep(
    model: ModelOrPath,
    vary: Mapping[str, str | Iterable[Value]],
    method: str | None = None,
    *,
    hypercube: int | None = None,
    samples: float | None = None,
    cov: float | None = None,
    seed: int | None = None,
    threads: int | None = None,
    undefined: str | None = None,
    parameters: Mapping[str, Value] | None = None,
    workers: int | None = None,
    scheduler: Address | None = None,
    client: Any = None,
    out: Place | None = None,
    progress: ProgressCallback | None = None,
) -> SweepResult:
    """Estimate the failure probability at every combination of the values in `vary`.

    Each parameter has a list or an array, or a text: "50:65:16" for 16 even values, "1:100:7:log",
    or "50,55,60". With `hypercube`, that many points are spread over ranges like "50:65" instead.
    A bare number is in the parameter's declared unit.

    Every point has the same seed. One that gives no answer is marked in its row. `samples` and
    `cov` are for each point. `progress` gets the share done and a text. The rest is as for `run`.
    """
    model = as_model(model, parameters)
    given = {"method": method, "samples": samples, "cov": cov, "seed": seed, "threads": threads}
    options = options_for(model, **given, undefined=undefined, keep="summary")
    task = SweepTask(model, read_grid(model, vary, hypercube, options.seed or 0), options)
    check_varied(model, task.grid.ranges, parameters or ())
    if (width := len(task.layout.blanks())) * task.grid.count > MOST_CELLS:
        raise InputError(
            f"{task.grid.count:,} points of {width:,} columns are past the limit of "
            f"{MOST_CELLS:,} numbers in a sweep"
        )
    resources = Resources(options.threads, workers, scheduler, client)
    reporter = ProgressReporter(progress, prefer_two=True)
    if out is None:
        return complete(task, [], resources, reporter, lambda columns: None)
    from pfail.analyses.sweep.folder import start_sweep

    return start_sweep(out, task, resources, reporter)
