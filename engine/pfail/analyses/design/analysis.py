"""`pfail.design`: the best values of some parameters that still meet a target reliability."""

import dataclasses
from collections.abc import Mapping, Sequence
from typing import Any

from pfail.analyses.design.procedure import carry_out
from pfail.analyses.design.result import DesignResult
from pfail.analyses.progress import ProgressCallback, ProgressReporter
from pfail.analyses.runner import ModelOrPath, as_model, options_with_auto
from pfail.errors import InputError, Problems
from pfail.execution import Resources
from pfail.model import Expr, Model, Value
from pfail.model.model import check_varied, origin_of
from pfail.options import Address
from pfail.scenario.design_table import DesignProblem, read_problem

TargetTable = Mapping[str, float | str]


def design(
    model: ModelOrPath,
    method: str | None = None,
    *,
    target: TargetTable | None = None,
    minimize: str | Expr | None = None,
    maximize: str | Expr | None = None,
    vary: Mapping[str, Any] | None = None,
    mode_targets: Mapping[str, TargetTable] | None = None,
    constraints: Sequence[str | Expr] | Mapping[str, str | Expr] | None = None,
    elements: Mapping[str, Any] | None = None,
    allocate: bool | None = None,
    samples: float | None = None,
    cov: float | None = None,
    seed: int | None = None,
    threads: int | None = None,
    undefined: str | None = None,
    parameters: Mapping[str, Value] | None = None,
    workers: int | None = None,
    scheduler: Address | None = None,
    client: Any = None,
    progress: ProgressCallback | None = None,
) -> DesignResult:
    """Find the design with the best objective whose reliability fresh samples confirm.

    `target` to `allocate` are written as in a scenario's `[design]` table, and each replaces that
    key of it: `target={"pf": 1e-6}, minimize="d", vary={"d": ["40 mm", "80 mm"]}`. A parameter in
    `parameters` is held at that value, even if the table varies it.

    `method`, `samples`, `cov` and the cluster are those of the verification. With "fosm", "form" or
    "sorm" the design meets the target by that method, and `met` says whether samples agree.
    If no design meets the target, the AnalysisError has the best one found as its `result`.
    """
    model = as_model(model, parameters)
    given = {"target": target, "minimize": minimize, "maximize": maximize, "vary": vary}
    more = {"mode_targets": mode_targets, "constraints": constraints, "elements": elements}
    problem = read_problem(model, **given, **more, allocate=allocate)
    problem = _complete(model, problem, set(parameters or ()), vary is not None)
    options = options_with_auto(model, method, seed=seed, threads=threads, undefined=undefined)
    options = dataclasses.replace(options, samples=None, cov=None, keep="summary")
    options = options.updated({"samples": samples, "cov": cov})
    resources = Resources(options.threads, workers, scheduler, client)
    return carry_out(
        model, problem, options, resources, ProgressReporter(progress, prefer_two=True)
    )


def _complete(model: Model, problem: DesignProblem, held: set[str], asked: bool) -> DesignProblem:
    """The brief without the parameters that are `held`, if nothing is missing from it."""
    problems = Problems()
    origin = origin_of(model)
    if problem.target is None:
        problems.add(
            f"{origin}[design] has no target; add target = {{ pf = 1e-6 }}, or --target-pf"
        )
    if problem.objective is None:
        problems.add(f'{origin}[design] has no objective; add minimize = "d", or --minimize')
    if not problem.vary:
        example = 'vary = { d = ["40 mm", "80 mm"] }'
        problems.add(f"{origin}[design] varies nothing; add {example}, or --vary")
    problems.raise_any()
    both = ", ".join(sorted(held & problem.vary.keys()))
    free = {name: axis for name, axis in problem.vary.items() if asked or name not in held}
    if not free:
        raise InputError(f"setting {both} leaves nothing to vary; `pfail run` judges one design")
    check_varied(model, free, held)
    return dataclasses.replace(problem, vary=free)
