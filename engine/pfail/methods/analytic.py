"""What the analytic methods share: their solution, and how it becomes a result."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

from pfail.execution.job import Executor
from pfail.execution.tally import Moments, Tally
from pfail.methods import plain, population
from pfail.methods.study import Plan, assemble
from pfail.model.expr import node_of
from pfail.model.model import Model
from pfail.options import Options
from pfail.result import Estimate, Result

_NOTE = "This is an approximation with no error bar; `pfail compare` checks it against sampling."


@dataclass(frozen=True)
class Solution:
    system: Estimate
    modes: Mapping[str, Estimate]
    evaluations: int
    warnings: Sequence[str] = ()


def analytic_result(
    model: Model, options: Options, executor: Executor, solve: Callable[[Model, Options], Solution]
) -> Result:
    """The solution, with the outputs of a plain sample. For `fosm`, also the statistical β."""
    nodes = {name: node_of(mode) for name, mode in model.failure.items()}
    sides = {
        n: c.args for n, c in nodes.items() if c.op in ("lt", "le") and options.method == "fosm"
    }
    also = [side for pair in sides.values() for side in pair]
    tally = population.survey(model, options, executor, also, options.samples)
    solution = solve(model, options)
    system, modes = solution.system, dict(solution.modes)
    moments = iter(tally.moments[len(model.derived) :])
    for name in sides:
        beta = _statistical_beta(next(moments), next(moments), tally.samples)
        modes[name] = dataclasses.replace(modes[name], statistical_beta=beta)
        if nodes[name] is node_of(model.system):
            system = modes[name]
    outputs = plain.outputs_of(model, tally)
    plan = Plan(options.method, outputs=outputs, evaluations=solution.evaluations, notes=[_NOTE])
    warnings = [
        *solution.warnings,
        *population.contradiction(system, tally.counts[0].hits, tally.samples),
    ]
    return assemble(model, options, system, modes, plan, Tally(), warnings)


def _statistical_beta(capacity: Moments, demand: Moments, samples: int) -> float | None:
    """(μB − μU)/√(σB² + σU²) from the sampled moments, as if the sides were independent normals."""
    scatter = math.sqrt((capacity.deviations + demand.deviations) / max(samples - 1, 1))
    usable = capacity.finite == demand.finite == samples and 0 < scatter < math.inf
    return (capacity.mean - demand.mean) / scatter if usable else None
