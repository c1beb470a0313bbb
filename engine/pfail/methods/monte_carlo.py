"""Crude Monte Carlo: Pf = k / N, where k of N independent samples fail.

The coefficient of variation is √((1 − Pf) / (N·Pf)). The interval is the exact binomial one of
Clopper and Pearson (Biometrika 26, 1934).
"""

from pfail.execution import Tally
from pfail.methods.common import Plan, Study, crude, intervals
from pfail.methods.common.study import counting_study, progress_to
from pfail.methods.registry import Method, register_method
from pfail.model import Model
from pfail.options import Options


def study(model: Model, options: Options, plan: Plan) -> Study:
    def progress(tally: Tally) -> float:
        return progress_to(options, intervals.binomial_cov(tally.counts[0].hits, tally.samples))

    job, transformation = crude.crude_job(model, options), crude.tallying(model, "crude")[0]
    return counting_study(model, options, plan, job, transformation, intervals.counted, progress)


METHOD = register_method(
    Method(
        "mc",
        "crude Monte Carlo",
        rank=4,
        plan=lambda model, options, executor: Plan("mc"),
        study=study,
        estimate=intervals.counted,
        counting=True,
        has_samples=True,
    )
)
