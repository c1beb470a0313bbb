"""A plain sample beside a method that has none: for the outputs, and as a first look at Pf."""

from __future__ import annotations

import math
from collections.abc import Sequence

from pfail.execution.job import Executor, Task
from pfail.execution.tally import Tally
from pfail.methods import plain
from pfail.methods.study import check_defined
from pfail.model.graph import Node
from pfail.model.model import Model
from pfail.options import Options

_NANOSECONDS = 2e8


def survey(
    model: Model,
    options: Options,
    executor: Executor,
    also: Sequence[Node] = (),
    samples: int | None = None,
) -> Tally:
    """Up to a million samples, fewer if they are dear. An undefined limit state is an error."""
    job = plain.plain_job([model], options, "survey", also)
    if samples is None:
        affordable = 2 ** math.floor(math.log2(_NANOSECONDS / job.cost))
        samples = 2**16 if job.kernel.stages else min(max(affordable, 2**14), plain.CHUNK)
    strict = options.undefined == "error"
    task = Task(job, samples, lambda tally: strict and any(c.undefined for c in tally.counts))
    tally = task.complete(executor)
    check_defined(model, options, job, plain.tallying(model, "plain", also)[0], tally)
    return tally
