"""`pfail run`."""

from __future__ import annotations

from pfail.cli import arguments, output
from pfail.cli.progress import sampling_bar


def command(
    scenario: arguments.Scenario,
    method: arguments.Method = None,
    samples: arguments.Samples = None,
    cov: arguments.Cov = None,
    seed: arguments.Seed = None,
    threads: arguments.ThreadCount = None,
    settings: arguments.Settings = None,
    as_json: output.Json = False,
) -> None:
    """Estimate the failure probability."""
    from pfail.running import run

    options = arguments.run_options(
        method=method, samples=samples, cov=cov, seed=seed, threads=threads
    )
    parameters = arguments.assignments("--set", settings)
    with sampling_bar() as watcher:
        result = run(scenario, parameters=parameters, progress=watcher, **options)
    output.show(result, as_json)
