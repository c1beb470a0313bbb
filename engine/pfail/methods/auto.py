"""Chooses the method: plain sampling where it is cheap, else cross-checked importance sampling."""

from __future__ import annotations

import dataclasses

from pfail import verdict
from pfail.execution.job import Executor
from pfail.methods import plain, population
from pfail.methods.study import Plan
from pfail.model.expr import node_of
from pfail.model.model import Model
from pfail.options import Options

# Plain sampling needs no assumption at all, which is worth this many nanoseconds of one core.
_AFFORDABLE = 1.5e9
# Failures for a cov of 1 %, and the fewest that make a mode's estimate worth keeping.
_PLENTY, _ENOUGH = 10_000, 400


def plan(model: Model, options: Options, executor: Executor) -> Plan:
    survey = population.survey(model, options, executor)
    hits = survey.counts[0].hits
    share, target = hits / survey.samples, options.target_cov
    needed = (1 - share) / share / (target or 0.01) ** 2 if hits else float("inf")
    seen = f"{hits:,} of {survey.samples:,} trial samples failed"
    if target:
        cost = plain.tallying(model, "plain")[1].kernel.cost
        cheap = hits >= 8 and needed <= min(_AFFORDABLE / cost, options.samples or needed)
        goal = f"a cov of {verdict.percent(target)}"
    else:
        cheap = hits >= 8 and share * (options.samples or 0) >= _PLENTY
        goal = f"a sharp estimate from {options.samples:,} samples"

    if not cheap and share < 0.01:
        from pfail.methods.importance import rare_event_plan

        chosen = rare_event_plan(model, options, executor, survey)
        why = (
            f"Importance sampling was chosen: {seen}, "
            f"too few for plain sampling to reach {goal} soon."
        )
        return dataclasses.replace(chosen, notes=[why] * (chosen.method == "is") + [*chosen.notes])

    why = f"Plain sampling was chosen: {seen}, so it is cheap, and it can miss no region."
    chosen = Plan("mc", evaluations=survey.samples, notes=[why])
    growth = (max(needed, plain.CHUNK) if target else options.samples or 0) / survey.samples
    scarce = [
        name
        for (name, mode), count in zip(model.failure.items(), survey.counts[1:], strict=True)
        if node_of(mode) is not node_of(model.system) and (count.hits - 2) * growth < _ENOUGH
    ]
    if not scarce:
        return chosen
    from pfail.methods import importance, rare

    estimator = importance.estimate_mode
    return rare.with_own_modes(model, options, executor, chosen, survey, scarce, estimator)
