"""Subset simulation, with an interval from independent repetitions."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

from pfail.execution.job import Block, Executor, Task
from pfail.execution.tally import Tally
from pfail.methods import intervals, population, rare
from pfail.methods.search.ladders import LadderJob, Ladders
from pfail.methods.search.surface import Surface
from pfail.methods.study import PATIENCE, Plan, Study, cap, progress_to
from pfail.model.expr import node_of
from pfail.model.graph import Node
from pfail.model.model import Model
from pfail.options import Options
from pfail.result import Estimate

FEWEST_DESCENTS = 32
# The spread of skewed estimates is itself too low, more often than not, once it is this large.
_UNSTEADY = 0.15
# A mode's own estimate gets fewer nanoseconds than the system's: one near 1e-25 would take minutes.
_MODE_PATIENCE = 4e9


def plan(model: Model, options: Options, executor: Executor) -> Plan:
    survey, system = population.survey(model, options, executor), node_of(model.system)
    if survey.counts[0].hits > rare.COMMON * survey.samples:
        first = rare.plain_instead(survey)
    else:
        settings, evaluations = _pilot(Surface(model, system), options)
        first = rare.rare_plan(model, "subset", settings, survey, evaluations=evaluations)
        if not settings["ladders"]:
            return rare.plain_instead(survey, evaluations, searched=True)
    others = [name for name, mode in model.failure.items() if node_of(mode) is not system]
    return rare.with_own_modes(model, options, executor, first, survey, others, _estimate)


def study(model: Model, options: Options, plan: Plan) -> Study:
    surface = Surface(model, node_of(model.system))
    job = _job(surface, options, plan.settings)

    def examples() -> Iterator[Block]:
        for number in range(FEWEST_DESCENTS):
            yield from (Block(f.points, f.points.shape[1]) for f in job.failures(number))

    return rare.weighted_study(model, options, plan, surface, _task(job, options), _judge, examples)


def _pilot(surface: Surface, options: Options) -> tuple[dict[str, Any], int]:
    ladders = Ladders(surface, options.seed or 0)
    found = ladders.pilot("subset pilot")[0] if surface.size else []
    return {"scales": ladders.scales, "ladders": found}, ladders.evaluations


def _job(surface: Surface, options: Options, settings: Mapping[str, Any]) -> LadderJob:
    return Ladders(surface, options.seed or 0, settings["scales"]).job(
        settings["ladders"], "subset"
    )


def _task(job: LadderJob, options: Options, patience: float = PATIENCE) -> Task:
    """A descent cannot be cut short, and an error needs several: `samples` is rounded to suit."""

    def progress(tally: Tally) -> float:
        cov = intervals.spread_cov(tally.counts[0], tally)
        return progress_to(options, cov, tally.units / FEWEST_DESCENTS)

    descents = max(cap(options, job.cost, patience) // job.chunk_size, FEWEST_DESCENTS)
    return Task(job, descents * job.chunk_size, progress)


def _judge(tally: Tally) -> tuple[Estimate, list[str]]:
    estimate = intervals.weighted("subset", tally.counts[0], tally)
    if (estimate.cov or 1.0) < _UNSTEADY or estimate.cov == 0:
        return estimate, []
    return estimate, [
        "the repetitions differ widely, so even the interval is unsure; use --method auto"
    ]


def _estimate(model: Model, mode: Node, options: Options, executor: Executor) -> rare.Outcome:
    surface = Surface(model, mode)
    settings, evaluations = _pilot(surface, options)
    if not settings["ladders"]:
        return rare.Outcome(None, evaluations)
    tally = _task(_job(surface, options, settings), options, _MODE_PATIENCE).complete(executor)
    estimate, warnings = _judge(tally)
    return rare.Outcome(
        estimate, evaluations + tally.samples, warnings + rare.undefined_warning(tally)
    )
