"""The pilot sample: crude Monte Carlo for the outputs, and for a first look at Pf."""

import math
from collections.abc import Sequence

import scipy

from pfail.execution import Executor, Tally, Task
from pfail.methods.common import crude, intervals
from pfail.methods.common.study import check_defined
from pfail.model import Model, Node
from pfail.options import Options
from pfail.results import Estimate, formatting
from pfail.schema import Stream

_NANOSECONDS = 2e8
# An approximate Pf counts as off when it is this far from what sampling shows.
TOLERANCE = 1.1


def pilot_sample(
    model: Model,
    options: Options,
    executor: Executor,
    also: Sequence[Node] = (),
    samples: int | None = None,
) -> Tally:
    """Up to a million samples, by their cost. An undefined limit state is an error."""
    job = crude.crude_job(model, options, Stream.PILOT, also, brief=samples is None)
    if samples is None:
        affordable = 2 ** math.floor(math.log2(_NANOSECONDS / job.cost))
        samples = 2**16 if job.kernel.stages else min(max(affordable, 2**14), crude.CHUNK)
    strict = options.undefined == "error"
    task = Task(job, samples, lambda tally: strict and any(c.undefined for c in tally.counts))
    tally = task.complete(executor)
    check_defined(model, options, job, crude.tallying(model, "crude", also)[0], tally)
    return tally


def contradiction(estimate: Estimate, hits: int, samples: int) -> list[str]:
    """A warning if the `hits` of the pilot sample rule the estimate out."""
    low, high = estimate.interval or (estimate.pf, estimate.pf)
    too_many = hits and scipy.special.pdtrc(hits - 1, TOLERANCE * high * samples) < 1e-6
    if not too_many and scipy.special.pdtr(hits, low * samples / TOLERANCE) > 1e-6:
        return []
    seen = formatting.interval(intervals.binomial("mc", hits, samples).interval)
    return [f"{samples:,} crude Monte Carlo samples contradict this: they put Pf at {seen}"]
