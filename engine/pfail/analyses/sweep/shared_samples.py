"""The sweep's engine for crude Monte Carlo: each block is drawn once, and tallied at many points.

A point's counts are those of a run of its own with the same seed, and it stops at the same chunk.
"""

import dataclasses
import functools
import itertools
import math
from collections.abc import Generator, Iterator
from contextlib import closing

import numpy as np

from pfail.analyses.sweep.columns import Columns, row_of
from pfail.analyses.sweep.task import SweepTask
from pfail.execution import Chunk, Pool, Tally, Task
from pfail.methods import monte_carlo
from pfail.methods.common import Plan, crude, intervals
from pfail.methods.common.crude import CrudeJob
from pfail.methods.common.study import counted_figures
from pfail.model import Model, ParameterSets
from pfail.model.model import restricted
from pfail.options import Options
from pfail_kernels.streams import Streams

# Points that share a draw. With this many, drawing is a small part of the work.
_SHARING = 48
# Measuring the outputs costs more than counting failures, so it gets only the first samples.
OUTPUT_SAMPLES = 2**14
# The points are computed in batches. Each takes about this long, and can then be stored.
_BATCH_NANOSECONDS = 2e9


def on_shared_samples(
    task: SweepTask, numbers: np.ndarray, pool: Pool
) -> Generator[Columns, None, None]:
    model = task.model
    without_outputs = restricted(model, model.failure, model.system)
    counting, measuring = _Sampler(without_outputs, task.options), _Sampler(model, task.options)
    study = monte_carlo.study(without_outputs, task.limited(counting.job.cost).options, Plan("mc"))
    figures = functools.partial(counted_figures, model, task.options, Plan("mc"), study.task)
    size = _BATCH_NANOSECONDS * pool.count / (study.task.limit * counting.job.cost)
    size = int(np.clip(size, 16, 8 * _SHARING * pool.count))
    first_samples = [Chunk(0, min(study.task.limit, OUTPUT_SAMPLES))] * bool(model.derived)
    for first in range(0, len(numbers), size):
        batch = numbers[first : first + size].tolist()
        points = task.points(np.array(batch))
        possible = np.flatnonzero(points.possible).tolist()
        rows = {batch[k]: task.row(batch[k]) for k in np.flatnonzero(~points.possible).tolist()}
        measured = dict(measuring.tallies(points, possible, first_samples, pool))
        for finished in _finished(counting, points, possible, study.task, pool):
            for k, total in finished.items():
                if any(count.undefined for count in total.counts):
                    # A separate run gives the error with an example sample, or else the warning.
                    rows[batch[k]] = task.updated(samples=total.samples).row(batch[k])
                else:
                    system, modes, warnings = figures(total, intervals.counted)
                    outputs = crude.outputs_of(model, measured.get(k, Tally()))
                    rows[batch[k]] = row_of(system, modes, outputs, total.samples, warnings)
            yield task.table(rows)
            rows = {}


class _Sampler:
    def __init__(self, model: Model, options: Options) -> None:
        self.options, self.job = options, crude.crude_job(model, options)
        self._compiled = crude.tallying(model, "crude")[1]
        job, rows = self.job, self.job.kernel.rows
        self._pilot = Streams(job.seed, job.streams[:rows], job.kinds[:rows], 0).draw(64)

    def tallies(
        self, points: ParameterSets, chosen: list[int], chunks: list[Chunk], pool: Pool
    ) -> Iterator[tuple[int, Tally]]:
        """The tally of each chosen point in each chunk, the chunks in order."""
        constants = self._compiled.constants(points.given)
        to_fill_threads = min(len(chosen), math.ceil(pool.count / (len(chunks) or 1)))
        count = max(math.ceil(len(chosen) / _SHARING), to_fill_threads, 1)
        groups = [group for group in np.array_split(np.array(chosen, int), count) if group.size]
        items = [(constants[group], chunk) for chunk in chunks for group in groups]
        work = functools.partial(_tallies, self.job, self._pilot)
        with closing(pool.map(work, items)) as results:
            for group, tallies in zip(groups * len(chunks), results, strict=True):
                yield from zip(group.tolist(), tallies, strict=True)


def _tallies(job: CrudeJob, pilot: np.ndarray, item: tuple[np.ndarray, Chunk]) -> list[Tally]:
    constants, chunk = item
    sums = np.array([crude.centred_sums(job.kernel, row, pilot) for row in constants])
    return dataclasses.replace(job, constants=constants, sums=sums).tallies(chunk)


def _finished(
    sampler: _Sampler, points: ParameterSets, chosen: list[int], rule: Task, pool: Pool
) -> Iterator[dict[int, Tally]]:
    """Round by round, the totals of the points that have met the stopping rule."""
    options, chunks = sampler.options, sampler.job.chunks(rule.limit)
    totals, length = dict.fromkeys(chosen, Tally()), 1 if options.target_cov else 256

    while True:
        done: dict[int, Tally] = {}
        batch = list(itertools.islice(chunks, length))
        for k, tally in sampler.tallies(points, list(totals), batch, pool):
            if k in totals:
                totals[k] = totals[k].merge(tally)
                if totals[k].samples >= rule.limit or rule.progress(totals[k]) >= 1:
                    done[k] = totals.pop(k)
        yield done
        if not totals:
            return
        length = min(2 * length, 256)
