"""`pfail design`."""

from __future__ import annotations

from typing import Annotated

import typer

from pfail.cli import arguments, cluster_options, design_options, output
from pfail.cli.arguments import _option
from pfail.cli.progress import progress_bar
from pfail.cli.report_option import reported
from pfail.display import Displayable

Vary = Annotated[
    list[str] | None,
    _option("--vary", "NAME=RANGE", "LOW:HIGH, LOW:HIGH:step=S or A,B,C. Replaces the table's."),
]
Constraints = Annotated[
    list[str] | None,
    _option("--constraint", "CONDITION", "A condition on the parameters. Replaces the table's."),
]
Allocate = Annotated[
    bool | None,
    typer.Option(
        "--allocate/--direct",
        help="Share the target among the elements, or design against the system's Pf alone.",
        show_default=False,
    ),
]
Cov = Annotated[
    str | None, _option("--cov", "C", "The verification's coefficient of variation (0.001).")
]
Samples = Annotated[str | None, _option("--samples", "N", "Verify with N samples, like 1e7.")]


@reported
def command(
    scenario: arguments.Scenario,
    method: arguments.Method = None,
    target_pf: design_options.TargetPf = None,
    target_reliability: design_options.TargetReliability = None,
    target_beta: design_options.TargetBeta = None,
    minimize: design_options.Minimize = None,
    maximize: design_options.Maximize = None,
    vary: Vary = None,
    constraints: Constraints = None,
    allocate: Allocate = None,
    samples: Samples = None,
    cov: Cov = None,
    seed: arguments.Seed = None,
    threads: arguments.ThreadCount = None,
    settings: arguments.Settings = None,
    workers: cluster_options.Workers = None,
    scheduler: cluster_options.Scheduler = None,
    as_json: output.Json = False,
) -> Displayable:
    """Find the dimensions that meet a target reliability."""
    from pfail.sizing.designing import design

    options = arguments.run_options(
        method=method, samples=samples, cov=cov, seed=seed, threads=threads
    )
    options |= cluster_options.cluster(workers, scheduler)
    with progress_bar() as update:
        result = design(
            scenario,
            target=design_options.target(target_pf, target_reliability, target_beta),
            minimize=minimize,
            maximize=maximize,
            vary=arguments.assignments("--vary", vary) or None,
            constraints=constraints or None,
            allocate=allocate,
            parameters=arguments.assignments("--set", settings),
            progress=update,
            **options,
        )
    output.show(result, as_json)
    return result
