"""`pfail.sweep`: the failure probability at many sets of parameters."""

from __future__ import annotations

import dataclasses
import time
from collections.abc import Callable, Generator, Iterable, Mapping
from contextlib import closing
from typing import TYPE_CHECKING, Any

import numpy as np

from pfail.driving import ModelOrPath, Stopwatch, as_model, options_for
from pfail.errors import AnalysisError, InputError, Interrupted
from pfail.execution.resources import Address, Pool, Resources
from pfail.methods import catalogue
from pfail.model.expr import Value
from pfail.scenario.axes import check_settings
from pfail.sizing.grid import read_grid
from pfail.sizing.layout import OK, Columns
from pfail.sizing.sweep_result import SweepResult
from pfail.sizing.sweep_rows import Work, run_by_run

if TYPE_CHECKING:
    from pfail.storage.location import Place

Watcher = Callable[[float, str], None]
# Numbers in the whole table, which is held in memory.
MOST_CELLS = 100_000_000
_UPDATE_SECONDS, _MOST_BATCHES = 0.1, 2000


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
    progress: Watcher | None = None,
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
    work = Work(model, read_grid(model, vary, hypercube, options.seed or 0), options)
    if both := ", ".join(sorted(work.grid.ranges.keys() & set(parameters or ()))):
        raise InputError(f"{both}: both set and varied; give only one of the two")
    check_settings(model, work.grid.ranges)
    if (width := len(work.layout.blanks())) * work.grid.count > MOST_CELLS:
        raise InputError(
            f"{work.grid.count:,} points of {width:,} columns are past the limit of "
            f"{MOST_CELLS:,} numbers in a sweep"
        )
    resources = Resources(options.threads, workers, scheduler, client)
    if out is None:
        return complete(work, [], resources, progress, lambda columns: None)
    from pfail.sizing.sweep_folder import start_sweep

    return start_sweep(out, work, resources, progress)


def complete(
    work: Work,
    batches: list[Columns],
    resources: Resources,
    progress: Watcher | None,
    keep: Callable[[Columns], None],
) -> SweepResult:
    """Compute the points that `batches` lack. Each new batch goes to `keep`."""
    clock, total, shown, layout = Stopwatch(), work.grid.count, 0.0, work.layout
    missing = np.setdiff1d(np.arange(total), layout.joined(batches)["point"])
    done, stopped, merged = total - len(missing), False, len(batches)
    try:
        with resources.executor() as pool, closing(_rows(work, missing, pool)) as stream:
            for columns in stream:
                batches.append(columns)
                keep(columns)
                done += len(columns["point"])
                if len(batches) > merged + _MOST_BATCHES:
                    batches[merged:], merged = [layout.joined(batches[merged:])], merged + 1
                if progress and time.perf_counter() - shown > _UPDATE_SECONDS:
                    shown = time.perf_counter()
                    progress(done / total, f"{done:,} of {total:,} points")
    except KeyboardInterrupt:
        stopped = True
    result = SweepResult(**description(work), columns=layout.joined(batches), model=work.model)
    result = dataclasses.replace(result, seconds=clock.seconds())
    if stopped:
        warnings = (f"interrupted after {result.count:,} of {total:,} points", *result.warnings)
        partial = dataclasses.replace(result, interrupted=True, warnings=warnings)
        raise Interrupted(partial if result.count else None)
    return answered(result)


def answered(result: SweepResult) -> SweepResult:
    if not (result.columns["status"] == OK).any():
        raise AnalysisError("no point of the sweep has an answer", result)
    return result


def description(work: Work) -> dict[str, Any]:
    """The fields of the result that are known before any point is."""
    model, options, layout = work.model, work.options, work.layout
    notes = []
    if options.method in catalogue.ANALYTIC:
        notes.append(f"{options.method} has no error bar; `pfail compare` checks it at a point.")
    return {
        "title": model.title,
        "method": options.method,
        "seed": options.seed,
        "varied": tuple(work.grid.ranges),
        "fixed": {n: v for n, v in model.parameter_values().items() if n not in layout.parameters},
        "units": {name: parameter.unit for name, parameter in model.parameters.items()},
        "modes": tuple(layout.modes),
        "outputs": {name: model.derived[name].unit for name in layout.outputs},
        "shape": work.grid.shape,
        "planned": work.grid.count,
        "notes": tuple(notes),
        "warnings": tuple(model._cautions()),
    }


def _rows(work: Work, numbers: np.ndarray, pool: Pool) -> Generator[Columns, None, None]:
    if work.options.method == "fosm":
        from pfail.sizing.sweep_fosm import in_batches

        yield from in_batches(work, numbers, pool)
    elif work.options.method == "mc":
        from pfail.sizing.sweep_plain import on_shared_draws

        yield from on_shared_draws(work, numbers, pool)
    else:
        yield from run_by_run(work, numbers, pool)
