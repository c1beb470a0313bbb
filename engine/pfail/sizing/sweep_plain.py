"""The rows of a sweep by plain sampling: each block is drawn once, and tallied at many points.

A point's counts are those of a run of its own with the same seed, and it stops at the same chunk.
"""

from __future__ import annotations

import dataclasses
import functools
import itertools
from collections.abc import Iterator
from contextlib import closing

import numpy as np

from pfail.execution.job import Chunk, Task
from pfail.execution.resources import Pool
from pfail.execution.tally import Tally
from pfail.methods import intervals, plain
from pfail.methods.plain import PlainJob
from pfail.methods.study import Plan, cap, progress_to, scarcity, shortfall
from pfail.model.model import Model
from pfail.sizing.layout import Columns, Row, row_of
from pfail.sizing.points import Points, restricted
from pfail.sizing.sweep_rows import PATIENCE, Work, row_at
from pfail_kernels.streams import Streams

# Points that share a draw. With this many, drawing is a small part of the work.
_SHARING = 48
# Measuring the outputs costs more than counting failures, so it gets only the first samples.
OUTPUT_SAMPLES = 2**14
# A wave's points are finished, and can be stored, after about this long on each thread.
_WAVE_NANOSECONDS = 2e9


def on_shared_draws(work: Work, numbers: np.ndarray, pool: Pool) -> Iterator[Columns]:
    model, options, layout = work.model, work.options, work.layout
    counting = _Sampler(restricted(model, model.failure, model.system), work)
    measuring = _Sampler(model, work)
    limit = cap(options, counting.job.cost, PATIENCE)
    task = Task(counting.job, limit)
    size = _WAVE_NANOSECONDS * pool.count / (limit * counting.job.cost)
    size = int(np.clip(size, 16, 8 * _SHARING * pool.count))
    for first in range(0, len(numbers), size):
        points = work.points(wave := numbers[first : first + size])
        possible = np.flatnonzero(points.possible).tolist()
        rows = {k: row_at(work, int(wave[k])) for k in np.flatnonzero(~points.possible).tolist()}
        first_samples = [Chunk(0, min(limit, OUTPUT_SAMPLES))] * bool(model.derived)
        measured = dict(measuring.tallies(points, possible, first_samples, pool))
        for finished in _finished(counting, points, possible, limit, pool):
            for k, total in finished.items():
                rows[k] = _row(work, int(wave[k]), total, measured.get(k, Tally()), task)
            yield work.labelled(layout, wave[list(rows)], layout.columns(list(rows.values())))
            rows = {}


class _Sampler:
    def __init__(self, model: Model, work: Work) -> None:
        self.options, self.job = work.options, plain.plain_job(model, work.options)
        self._compiled = plain.tallying(model, "plain")[1]
        job, rows = self.job, self.job.kernel.rows
        self._pilot = Streams(job.seed, job.streams[:rows], job.kinds[:rows], 0).draw(64)

    def tallies(
        self, points: Points, chosen: list[int], chunks: list[Chunk], pool: Pool
    ) -> Iterator[tuple[int, Tally]]:
        """The tally of each chosen point in each chunk, the chunks in order."""
        constants = self._compiled.constants(points.given)
        count = max(
            -(-len(chosen) // _SHARING), min(len(chosen), -(-pool.count // (len(chunks) or 1)))
        )
        groups = [
            group for group in np.array_split(np.array(chosen, int), max(count, 1)) if group.size
        ]
        items = [(constants[group], chunk) for chunk in chunks for group in groups]
        with closing(
            pool.map(functools.partial(_tallies, self.job, self._pilot), items)
        ) as results:
            for group, tallies in zip(groups * len(chunks), results, strict=True):
                yield from zip(group.tolist(), tallies, strict=True)


def _tallies(job: PlainJob, pilot: np.ndarray, item: tuple[np.ndarray, Chunk]) -> list[Tally]:
    constants, chunk = item
    sums = np.array([plain.centred_sums(job.kernel, row, pilot) for row in constants])
    return dataclasses.replace(job, constants=constants, sums=sums).tallies(chunk)


def _finished(
    sampler: _Sampler, points: Points, chosen: list[int], limit: int, pool: Pool
) -> Iterator[dict[int, Tally]]:
    """Round by round, the totals of the points that have met the stopping rule."""
    options, chunks = sampler.options, sampler.job.chunks(limit)
    totals, length = dict.fromkeys(chosen, Tally()), 1 if options.target_cov else 256

    def is_done(total: Tally) -> bool:
        if options.undefined == "error" and any(count.undefined for count in total.counts):
            return True
        cov = intervals.binomial_cov(total.counts[0].hits, total.samples)
        return total.samples >= limit or progress_to(options, cov) >= 1

    while True:
        done: dict[int, Tally] = {}
        batch = list(itertools.islice(chunks, length))
        for k, tally in sampler.tallies(points, list(totals), batch, pool):
            if k in totals:
                totals[k] = totals[k].merge(tally)
                if is_done(totals[k]):
                    done[k] = totals.pop(k)
        yield done
        if not totals:
            return
        length = min(2 * length, 256)


def _row(work: Work, number: int, total: Tally, measured: Tally, task: Task) -> Row:
    if any(count.undefined for count in total.counts):
        # A run of its own words the error with an example, or else the warning.
        options = work.options.updated({"samples": total.samples})
        return row_at(dataclasses.replace(work, options=options), number)
    estimate = functools.cache(lambda hits: intervals.binomial("mc", hits, total.samples))
    system, *each = (estimate(count.hits) for count in total.counts)
    modes = dict(zip(work.model.failure, each, strict=True))
    warnings = shortfall(work.options, task, system, total)
    warnings += scarcity(system, modes, Plan("mc"), total)
    return row_of(system, modes, plain.outputs_of(work.model, measured), total.samples, warnings)
