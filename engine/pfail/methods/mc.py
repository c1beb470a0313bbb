"""Plain Monte Carlo, with exact binomial intervals."""

from __future__ import annotations

from pfail.execution.job import Executor
from pfail.execution.tally import Count, Tally
from pfail.methods import intervals, plain
from pfail.methods.study import Plan, Study, counting_study, progress_to
from pfail.model.model import Model
from pfail.options import Options
from pfail.result import Estimate


def plan(model: Model, options: Options, executor: Executor) -> Plan:
    return Plan("mc")


def study(model: Model, options: Options, plan: Plan) -> Study:
    def estimator(count: Count, tally: Tally) -> Estimate:
        return intervals.binomial("mc", count.hits, tally.samples)

    def progress(tally: Tally) -> float:
        return progress_to(options, intervals.binomial_cov(tally.counts[0].hits, tally.samples))

    job, space = plain.plain_job(model, options), plain.tallying(model, "plain")[0]
    return counting_study(model, options, plan, job, space, estimator, progress)
