"""`pfail resume`."""

from __future__ import annotations

from typing import Annotated

import typer

from pfail.cli import arguments, cluster_options, output
from pfail.cli.progress import sampling_bar
from pfail.cli.report_option import reported
from pfail.display import Displayable


@reported
def command(
    folder: Annotated[str, typer.Argument(metavar="DIR", help="A folder written with --out.")],
    samples: arguments.Samples = None,
    cov: arguments.Cov = None,
    threads: arguments.ThreadCount = None,
    workers: cluster_options.Workers = None,
    scheduler: cluster_options.Scheduler = None,
    as_json: output.Json = False,
) -> Displayable:
    """Finish a stored run, or extend it with a new --samples or --cov."""
    from pfail.storage.kinds import resume

    options = arguments.run_options(samples=samples, cov=cov, threads=threads)
    options |= cluster_options.cluster(workers, scheduler)
    with sampling_bar() as watcher:
        result = resume(folder, progress=watcher, **options)
    output.show(result, as_json)
    return result
