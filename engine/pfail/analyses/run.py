"""`pfail.run`: joins a model, a method, an executor and a folder."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from pfail.analyses.progress import ProgressCallback, ProgressReporter
from pfail.analyses.runner import ModelOrPath, as_model, execute, options_for, with_context
from pfail.errors import InputError
from pfail.execution import Resources
from pfail.methods.registry import is_analytic, method_named
from pfail.model import Value
from pfail.options import Address
from pfail.results import Result

if TYPE_CHECKING:
    from pfail.storage import Place


def run(
    model: ModelOrPath,
    method: str | None = None,
    *,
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
    keep: str | None = None,
    progress: ProgressCallback | None = None,
) -> Result:
    """Estimate the failure probability of a model, a scenario file or a shipped example.

    Sampling stops at `samples`, or at a coefficient of variation `cov` if that comes first; with
    neither, `cov` is 0.01. What is not given comes from the scenario's `[run]` table. Ctrl-C raises
    `Interrupted`, which holds the estimate so far.

    The samples are drawn on `threads` here; or on `workers` new dask processes; or on the cluster
    of a `scheduler` (an address or a scheduler file) or of a dask `client`. The result is the same.
    `out` is a new folder for the run, which `resume` and `open_run` take. `keep` says which samples
    go into it: "summary" (none), "failures" or "all".
    """
    model, reporter = as_model(model, parameters), ProgressReporter(progress)
    given = {"method": method, "samples": samples, "cov": cov, "seed": seed, "threads": threads}
    options = options_for(model, **given, undefined=undefined, keep=keep)
    resources = Resources(options.threads, workers, scheduler, client)
    if keep is None and not method_named(options.method).has_samples:
        # A scenario's own `keep` is meant for the methods that have samples to keep.
        options = options.updated({"keep": "summary"})
    if out is not None:
        # Imported only here, as pyarrow would slow the start of every run.
        from pfail.analyses.run_folder import start_run

        return with_context(
            model, options, lambda: start_run(out, model, options, resources, reporter)
        )
    if keep is not None and options.keep != "summary":
        raise InputError(f'keep = "{options.keep}" needs a folder for the samples: add --out DIR')
    if is_analytic(options.method):
        resources = Resources(options.threads)
    with resources.executor() as executor:
        return with_context(model, options, lambda: execute(model, options, executor, reporter))
