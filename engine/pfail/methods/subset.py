"""Subset simulation (Au and Beck, Probabilistic Engineering Mechanics 16, 2001).

For falling thresholds b₁ > b₂ > … > 0 of the margin, Pf = P(g ≤ b₁)·∏ P(g ≤ bᵢ₊₁ | g ≤ bᵢ). Markov
chains estimate each factor. Pf is the mean of independent repetitions, which give the interval.
"""

from collections.abc import Iterator, Mapping
from typing import Any

from pfail import schema
from pfail.compiler import LimitState, counted_evaluations
from pfail.execution import Block, Executor, Tally, Task
from pfail.methods.common import Plan, Study, intervals, pilot_sample, rare_events
from pfail.methods.common.rare_events import (
    Outcome,
    undefined_warning,
    weighted_study,
    with_own_modes,
)
from pfail.methods.common.study import TIME_BUDGET, progress_to, sample_limit
from pfail.methods.importance import cross_check
from pfail.methods.importance.preparation import prepare
from pfail.methods.registry import Method, register_method
from pfail.methods.subset_levels import GroupLevels, SubsetJob, SubsetLevels
from pfail.model import Model, Node, node_of
from pfail.options import Options
from pfail.results import Estimate
from pfail.schema import Stream

FEWEST_REPETITIONS = 32
# The estimates are skewed. Above this cov, their error is usually underestimated.
_UNSTEADY = 0.15
# A mode's own estimate gets fewer nanoseconds than the system's: one near 1e-25 would take minutes.
_MODE_BUDGET = 4e9


def plan(model: Model, options: Options, executor: Executor) -> Plan:
    pilot, system = pilot_sample(model, options, executor), node_of(model.system)
    if pilot.counts[0].hits > rare_events.COMMON * pilot.samples:
        first = rare_events.crude_instead(pilot)
    else:
        settings, evaluations = _pilot(LimitState(model, system), options)
        if not settings["levels"]:
            return rare_events.crude_instead(pilot, evaluations, searched=True)
        # Subset simulation cannot notice a region towards which the margin does not fall.
        found = prepare(LimitState(model, system), [], options, executor)
        check = found.estimate if found.mixture else None
        more = {"evaluations": evaluations + found.evaluations, "notes": cross_check.notes(check)}
        settings["check"] = cross_check.stored(check)
        first = rare_events.rare_plan(model, "subset", settings, pilot, **more)
    others = [name for name, mode in model.failure.items() if node_of(mode) is not system]
    return with_own_modes(model, options, executor, first, pilot, others, _estimate)


def study(model: Model, options: Options, plan: Plan) -> Study:
    limit_state = LimitState(model, node_of(model.system))
    job = _job(limit_state, options, plan.settings)

    def examples() -> Iterator[Block]:
        for number in range(FEWEST_REPETITIONS):
            yield from (Block(f.points, f.points.shape[1]) for f in job.failures(number))

    def judge(tally: Tally) -> tuple[Estimate, list[str]]:
        estimate, warnings = _judge(tally)
        estimate, doubts = cross_check.reconcile(estimate, plan.settings.get("check"))
        return estimate, warnings + doubts

    return weighted_study(model, options, plan, limit_state, _task(job, options), judge, examples)


def _pilot(limit_state: LimitState, options: Options) -> tuple[dict[str, Any], int]:
    with counted_evaluations() as count:
        subset = SubsetLevels(limit_state, options.seed or 0)
        found = subset.pilot("subset pilot")[0] if limit_state.size else []
    levels = [schema.SUBSET_LEVELS.write(each) for each in found]
    return {"scales": subset.scales, "levels": levels}, count.total


def _job(limit_state: LimitState, options: Options, settings: Mapping[str, Any]) -> SubsetJob:
    levels = [GroupLevels(**schema.SUBSET_LEVELS.read(each)) for each in settings["levels"]]
    subset = SubsetLevels(limit_state, options.seed or 0, settings["scales"])
    return subset.job(levels, Stream.SUBSET)


def _task(job: SubsetJob, options: Options, budget: float = TIME_BUDGET) -> Task:
    """`samples` is rounded to whole repetitions, and to enough of them for an interval."""

    def progress(tally: Tally) -> float:
        cov = intervals.spread_cov(tally.counts[0], tally)
        return progress_to(options, cov, tally.units / FEWEST_REPETITIONS)

    repetitions = max(sample_limit(options, job.cost, budget) // job.chunk_size, FEWEST_REPETITIONS)
    return Task(job, repetitions * job.chunk_size, progress)


def _judge(tally: Tally) -> tuple[Estimate, list[str]]:
    estimate = intervals.weighted("subset", tally.counts[0], tally)
    if (estimate.cov or 1.0) < _UNSTEADY or estimate.cov == 0:
        return estimate, []
    return estimate, [
        "the repetitions differ widely, so even the interval is unsure; use --method auto"
    ]


def _estimate(model: Model, mode: Node, options: Options, executor: Executor) -> Outcome:
    limit_state = LimitState(model, mode)
    settings, evaluations = _pilot(limit_state, options)
    if not settings["levels"]:
        return Outcome(None, evaluations)
    tally = _task(_job(limit_state, options, settings), options, _MODE_BUDGET).complete(executor)
    estimate, warnings = _judge(tally)
    return Outcome(estimate, evaluations + tally.samples, warnings + undefined_warning(tally))


METHOD = register_method(
    Method("subset", "subset simulation", rank=9, plan=plan, study=study, finest_cov=0.01)
)
