"""`pfail.run`: joins a model, a method, an executor and a folder."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from pfail.driving import ModelOrPath, Watcher, as_model, execute, options_for, with_basis
from pfail.errors import InputError
from pfail.execution.resources import Address, Resources
from pfail.methods import catalogue
from pfail.model.expr import Value
from pfail.result import Result

if TYPE_CHECKING:
    from pfail.storage.location import Place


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
    progress: Watcher | None = None,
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
    model = as_model(model, parameters)
    options = options_for(
        model,
        method=method,
        samples=samples,
        cov=cov,
        seed=seed,
        threads=threads,
        undefined=undefined,
        keep=keep,
    )
    resources = Resources(options.threads, workers, scheduler, client)
    if keep is None and options.method in (*catalogue.ANALYTIC, "subset"):
        # A scenario's own `keep` is meant for the methods that have samples to keep.
        options = options.updated({"keep": "summary"})
    if out is not None:
        from pfail.storage.runs import start_run

        return with_basis(
            model, options, lambda: start_run(out, model, options, resources, progress)
        )
    if keep is not None and options.keep != "summary":
        raise InputError(f'keep = "{options.keep}" needs a folder for the samples: add --out DIR')
    if options.method in catalogue.ANALYTIC:
        resources = Resources(options.threads)
    with resources.executor() as executor:
        return with_basis(model, options, lambda: execute(model, options, executor, progress))
