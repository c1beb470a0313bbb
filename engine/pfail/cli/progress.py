"""The progress bar, on standard error."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from pfail.analyses.progress import Progress

_QUIET_SECONDS = 0.3
_LOG_SECONDS = 10.0


@contextmanager
def progress_bar() -> Iterator[Callable[[Progress], None]]:
    """Yields the callback. Short work shows nothing; a log gets a line at times."""
    start = logged = time.perf_counter()
    bar: Any = None

    def update(progress: Progress) -> None:
        nonlocal bar, logged
        now = time.perf_counter()
        if not sys.stderr.isatty():
            if now - logged > _LOG_SECONDS:
                logged = now
                print(f"{progress.done:4.0%} {progress.text}", file=sys.stderr, flush=True)
        elif now - start > _QUIET_SECONDS:
            bar = bar or stack.enter_context(_bar())
            bar.update(bar.task_ids[0], completed=progress.done, description=progress.text)

    with ExitStack() as stack:
        yield update


def _bar() -> Any:
    from rich import progress
    from rich.console import Console

    bar = progress.Progress(
        progress.BarColumn(),
        progress.TaskProgressColumn(),
        progress.TimeRemainingColumn(),
        progress.TextColumn("{task.description}", markup=False),
        console=Console(stderr=True),
        transient=True,
        redirect_stdout=False,
    )
    bar.add_task("", total=1.0)
    return bar
