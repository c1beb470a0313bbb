"""`auto`: chooses the method from a pilot sample.

Crude Monte Carlo needs N = (1 − Pf) / (Pf·cov²) samples. It assumes nothing, so it is chosen where
that is cheap. Otherwise the run is by importance sampling, with its cross-check.
"""

import dataclasses

from pfail.execution import Executor
from pfail.methods.common import Plan, crude, pilot_sample, rare_events
from pfail.methods.importance.method import estimate_mode, rare_event_plan
from pfail.methods.registry import Method, register_method
from pfail.model import Model, node_of
from pfail.options import Options
from pfail.results import formatting

# Crude Monte Carlo needs no assumption at all, which is worth this many nanoseconds of one core.
_AFFORDABLE = 1.5e9
# Failures for a cov of 1 %, and the fewest that make a mode's estimate worth keeping.
_PLENTY, _ENOUGH = 10_000, 1.5 / rare_events.MODE_COV**2


def plan(model: Model, options: Options, executor: Executor) -> Plan:
    pilot = pilot_sample(model, options, executor)
    hits = pilot.counts[0].hits
    share, target = hits / pilot.samples, options.target_cov
    needed = (1 - share) / share / (target or 0.01) ** 2 if hits else float("inf")
    seen = f"{hits:,} of {pilot.samples:,} pilot samples failed"
    if target:
        cost = crude.tallying(model, "crude")[1].kernel.cost
        cheap = hits >= 8 and needed <= min(_AFFORDABLE / cost, options.samples or needed)
        goal = f"a cov of {formatting.percent(target)}"
    else:
        cheap = hits >= 8 and share * (options.samples or 0) >= _PLENTY
        goal = f"a sharp estimate from {options.samples:,} samples"

    if not cheap and share < 0.01:
        chosen = rare_event_plan(model, options, executor, pilot)
        why = (
            f"Importance sampling was chosen: {seen}, "
            f"too few for crude Monte Carlo to reach {goal} soon."
        )
        return dataclasses.replace(chosen, notes=[why] * (chosen.method == "is") + [*chosen.notes])

    why = f"Crude Monte Carlo was chosen: {seen}, so it is cheap, and it can miss no region."
    chosen = Plan("mc", evaluations=crude.evaluations(pilot), notes=[why])
    growth = (max(needed, crude.CHUNK) if target else options.samples or 0) / pilot.samples
    scarce = [
        name
        for (name, mode), count in zip(model.failure.items(), pilot.counts[1:], strict=True)
        if node_of(mode) is not node_of(model.system)
        and (count.hits - 3 * count.hits**0.5) * growth < _ENOUGH
    ]
    if not scarce:
        return chosen
    return rare_events.with_own_modes(
        model, options, executor, chosen, pilot, scarce, estimate_mode
    )


METHOD = register_method(
    Method("auto", "automatically chosen sampling", rank=0, plan=plan, has_samples=True)
)
