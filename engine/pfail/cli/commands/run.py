"""`pfail run`."""

from __future__ import annotations

from pfail.cli import arguments, cluster_options, output
from pfail.cli.progress import sampling_bar
from pfail.cli.report_option import reported
from pfail.display import Displayable


@reported
def command(
    scenario: arguments.Scenario,
    method: arguments.Method = None,
    samples: arguments.Samples = None,
    cov: arguments.Cov = None,
    seed: arguments.Seed = None,
    threads: arguments.ThreadCount = None,
    settings: arguments.Settings = None,
    workers: cluster_options.Workers = None,
    scheduler: cluster_options.Scheduler = None,
    out: cluster_options.Out = None,
    keep: cluster_options.Keep = None,
    as_json: output.Json = False,
) -> Displayable:
    """Estimate the failure probability."""
    from pfail.running import run

    options = arguments.run_options(
        method=method, samples=samples, cov=cov, seed=seed, threads=threads, keep=keep
    )
    options |= cluster_options.cluster(workers, scheduler)
    parameters = arguments.assignments("--set", settings)
    with sampling_bar() as watcher:
        result = run(scenario, parameters=parameters, out=out, progress=watcher, **options)
    output.show(result, as_json)
    return result
