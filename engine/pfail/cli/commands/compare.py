"""`pfail compare`."""

from __future__ import annotations

from pfail.cli import arguments, output
from pfail.cli.progress import progress_bar
from pfail.cli.report_option import reported
from pfail.display import Displayable


@reported
def command(
    scenario: arguments.Scenario,
    samples: arguments.Samples = None,
    cov: arguments.Cov = None,
    seed: arguments.Seed = None,
    threads: arguments.ThreadCount = None,
    settings: arguments.Settings = None,
    as_json: output.Json = False,
) -> Displayable:
    """Run every method, and say where the analytic ones are off."""
    from pfail.comparison import compare

    options = arguments.run_options(samples=samples, cov=cov, seed=seed, threads=threads)
    parameters = arguments.assignments("--set", settings)
    with progress_bar() as update:
        comparison = compare(scenario, parameters=parameters, progress=update, **options)
    output.show(comparison, as_json)
    return comparison
