"""A plain sample beside a method that has none: for the outputs, and as a first look at Pf."""

from __future__ import annotations

import math
from collections.abc import Sequence

from pfail import verdict
from pfail.execution.job import Executor, Task
from pfail.execution.tally import Tally
from pfail.methods import intervals, plain
from pfail.methods.study import check_defined
from pfail.model.graph import Node
from pfail.model.model import Model
from pfail.options import Options
from pfail.result import Estimate

_NANOSECONDS = 2e8
# An approximate Pf counts as off when it is this far from what sampling shows.
SLACK = 1.1


def survey(
    model: Model,
    options: Options,
    executor: Executor,
    also: Sequence[Node] = (),
    samples: int | None = None,
) -> Tally:
    """Up to a million samples, fewer if they are dear. An undefined limit state is an error."""
    job = plain.plain_job(model, options, "survey", also)
    if samples is None:
        affordable = 2 ** math.floor(math.log2(_NANOSECONDS / job.cost))
        samples = 2**16 if job.kernel.stages else min(max(affordable, 2**14), plain.CHUNK)
    strict = options.undefined == "error"
    task = Task(job, samples, lambda tally: strict and any(c.undefined for c in tally.counts))
    tally = task.complete(executor)
    check_defined(model, options, job, plain.tallying(model, "plain", also)[0], tally)
    return tally


def contradiction(estimate: Estimate, hits: int, samples: int) -> list[str]:
    """The survey is there anyway: a warning if its `hits` rule the estimate out."""
    from scipy.special import pdtr, pdtrc

    low, high = estimate.interval or (estimate.pf, estimate.pf)
    too_many = hits and pdtrc(hits - 1, SLACK * high * samples) < 1e-6
    if not too_many and pdtr(hits, low * samples / SLACK) > 1e-6:
        return []
    seen = verdict.interval(intervals.binomial("mc", hits, samples))
    return [f"{samples:,} plain samples contradict this: they put Pf at {seen}"]
