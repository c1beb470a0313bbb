"""`pfail.design`: the best values of some parameters that still meet a target reliability."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from pfail.driving import ModelOrPath, as_model, options_for
from pfail.errors import InputError, Problems
from pfail.execution.resources import Address, Resources
from pfail.methods import catalogue
from pfail.model.expr import Expr, Value
from pfail.model.model import Model
from pfail.scenario.axes import check_settings
from pfail.scenario.design_table import Brief, read_brief

if TYPE_CHECKING:
    from pfail.sizing.design_result import DesignResult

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
    progress: Callable[[float, str], None] | None = None,
) -> DesignResult:
    """Find the design with the best objective whose reliability fresh samples confirm.

    `target` to `allocate` are written as in a scenario's `[design]` table, and each replaces that
    key of it: `target={"pf": 1e-6}, minimize="d", vary={"d": ["40 mm", "80 mm"]}`. A parameter in
    `parameters` is held at that value, even if the table varies it.

    `method`, `samples`, `cov` and the cluster are those of the verification. With "fosm", "form" or
    "sorm" the design meets the target by that method, and `met` says whether samples agree.
    If no design meets the target, the AnalysisError has the best one found as its `result`.
    """
    from pfail.sizing.procedure import carry_out

    model = as_model(model, parameters)
    given = {"target": target, "minimize": minimize, "maximize": maximize, "vary": vary}
    more = {"mode_targets": mode_targets, "constraints": constraints, "elements": elements}
    brief = read_brief(model, **given, **more, allocate=allocate)
    brief = _complete(model, brief, set(parameters or ()), vary is not None)
    options = options_for(model, method=method, seed=seed, threads=threads, undefined=undefined)
    # A scenario's own way of sampling suits its own Pf, which may be far from the target.
    if method is None and options.method not in catalogue.ANALYTIC:
        options = options.updated({"method": "auto"})
    options = dataclasses.replace(options, samples=None, cov=None, keep="summary")
    options = options.updated({"samples": samples, "cov": cov})
    resources = Resources(options.threads, workers, scheduler, client)
    return carry_out(model, brief, options, resources, progress or (lambda done, text: None))


def _complete(model: Model, brief: Brief, held: set[str], asked: bool) -> Brief:
    """The brief without the parameters that are `held`, if nothing is missing from it."""
    problems = Problems()
    origin = model._origin()
    if brief.target is None:
        problems.add(
            f"{origin}[design] has no target; add target = {{ pf = 1e-6 }}, or --target-pf"
        )
    if brief.objective is None:
        problems.add(f'{origin}[design] has no objective; add minimize = "d", or --minimize')
    if not brief.vary:
        example = 'vary = { d = ["40 mm", "80 mm"] }'
        problems.add(f"{origin}[design] varies nothing; add {example}, or --vary")
    problems.raise_any()
    if (both := ", ".join(sorted(held & brief.vary.keys()))) and asked:
        raise InputError(f"{both}: both set and varied; give only one of the two")
    if not (free := {name: axis for name, axis in brief.vary.items() if name not in held}):
        raise InputError(f"setting {both} leaves nothing to vary; `pfail run` judges one design")
    check_settings(model, free)
    return dataclasses.replace(brief, vary=free)
