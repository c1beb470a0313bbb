"""`pfail sensitivity`."""

from __future__ import annotations

from typing import Annotated

from pfail.cli import arguments, output
from pfail.cli.arguments import _option
from pfail.cli.report_option import reported
from pfail.display import Displayable

Of = Annotated[
    str | None, _option("--of", "NAME", "A mode or a derived quantity. By default, the system.")
]
Samples = Annotated[str | None, _option("--samples", "N", "Base samples for the Sobol indices.")]
Cov = Annotated[str | None, _option("--cov", "C", "The coefficient of variation of Pf (0.01).")]


@reported
def command(
    scenario: arguments.Scenario,
    of: Of = None,
    method: arguments.Method = None,
    samples: Samples = None,
    cov: Cov = None,
    seed: arguments.Seed = None,
    threads: arguments.ThreadCount = None,
    settings: arguments.Settings = None,
    as_json: output.Json = False,
) -> Displayable:
    """Show which variable, and which scatter, matters."""
    from pfail.sizing.sensitivity import sensitivity

    options = arguments.run_options(
        method=method, samples=samples, cov=cov, seed=seed, threads=threads
    )
    parameters = arguments.assignments("--set", settings)
    result = sensitivity(scenario, of=of, parameters=parameters, **options)
    output.show(result, as_json)
    return result
