"""`pfail sweep`."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

from pfail.cli import arguments, cluster_options, design_options, output
from pfail.cli.arguments import _option
from pfail.cli.progress import progress_bar
from pfail.cli.report_option import reported
from pfail.cli.table_options import Force
from pfail.display import Displayable

Vary = Annotated[
    list[str] | None,
    _option("--vary", "NAME=RANGE", "START:STOP:COUNT, START:STOP:COUNT:log or A,B,C. Repeat it."),
]
Hypercube = Annotated[
    str | None,
    _option("--hypercube", "N", "N points of a Latin hypercube, over ranges written LOW:HIGH."),
]


@reported
def command(
    scenario: arguments.Scenario,
    vary: Vary = None,
    hypercube: Hypercube = None,
    method: arguments.Method = None,
    samples: arguments.Samples = None,
    cov: arguments.Cov = None,
    seed: arguments.Seed = None,
    threads: arguments.ThreadCount = None,
    settings: arguments.Settings = None,
    workers: cluster_options.Workers = None,
    scheduler: cluster_options.Scheduler = None,
    out: cluster_options.Out = None,
    csv: design_options.Csv = None,
    force: Force = False,
    as_json: output.Json = False,
) -> Displayable:
    """Estimate the failure probability over a grid of parameters."""
    from pfail.sizing.sweeping import sweep

    options = arguments.run_options(
        method=method, samples=samples, cov=cov, seed=seed, threads=threads
    )
    options |= cluster_options.cluster(workers, scheduler) | {"hypercube": hypercube, "out": out}
    design_options.check_csv(csv, force, Path(scenario), out)
    with progress_bar() as update:
        result = sweep(
            scenario,
            arguments.assignments("--vary", vary),
            parameters=arguments.assignments("--set", settings),
            progress=update,
            **options,
        )
    design_options.save_csv(result, csv, force)
    output.show(result, as_json)
    return result
