"""Importance sampling: Pf = mean of I(u)·φ(u) / q(u), over fresh samples u from a density q.

I is 1 where the part fails, and φ is the standard normal density. q is a Gaussian mixture that the
cross-entropy method fits to the failure regions (Kurtz and Song, Structural Safety 42, 2013), with
defensive components that bound the weights (Hesterberg, Technometrics 37, 1995).
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from pfail import schema
from pfail.compiler import LimitState
from pfail.execution import Chunk, Executor, Tally, Task, Threads
from pfail.methods.common import Plan, Study, intervals, pilot_sample, rare_events, serial_blas
from pfail.methods.common.rare_events import (
    Outcome,
    undefined_warning,
    weighted_study,
    with_own_modes,
)
from pfail.methods.common.study import progress_to, sample_limit
from pfail.methods.importance import cross_check
from pfail.methods.importance.cross_check import repeat_subset
from pfail.methods.importance.cross_entropy import CrossEntropy
from pfail.methods.importance.mixture import Mixture
from pfail.methods.importance.sampler import CHUNK, WeightedJob, weighted_job
from pfail.methods.registry import Method, register_method
from pfail.methods.subset.levels import SMALLEST_PF
from pfail.model import Model, Node, node_of
from pfail.options import Options
from pfail.results import Estimate, formatting, json_data, method_title
from pfail.schema import Stream

_FEWEST = 2 * CHUNK
_ATTEMPTS = 3
# A mode with this share of the system's Pf is well enough served by the system's samples.
_MAJOR = 0.05
_COVERING_NANOSECONDS = 2e9


@dataclass
class _Preparation:
    """`settings` is None if no search found a failure."""

    settings: dict[str, Any] | None = None
    trial: Tally = field(default_factory=Tally)
    evaluations: int = 0
    warnings: list[str] = field(default_factory=list)


def plan(model: Model, options: Options, executor: Executor) -> Plan:
    pilot = pilot_sample(model, options, executor)
    if pilot.counts[0].hits <= rare_events.COMMON * pilot.samples:
        return rare_event_plan(model, options, executor, pilot)
    first = rare_events.crude_instead(pilot)
    return with_own_modes(model, options, executor, first, pilot, model.failure, estimate_mode)


def rare_event_plan(model: Model, options: Options, executor: Executor, pilot: Tally) -> Plan:
    system = node_of(model.system)
    others = {
        name: node_of(mode) for name, mode in model.failure.items() if node_of(mode) is not system
    }
    parts = {name: node for name, node in rare_events.series_modes(model).items() if name in others}
    found = _prepare(LimitState(model, system), list(parts.values()), options, executor)
    if found.settings is None:
        first = rare_events.crude_instead(pilot, found.evaluations, searched=True)
        minor = [name for name in others if name not in parts]
    else:
        check, (whole, *counts) = found.settings["check"], found.trial.counts
        note = (
            f"Cross-check by {method_title(check['method'])} on other samples: "
            f"Pf = {formatting.probability(check['pf'])} (cov {formatting.percent(check['cov'])})."
        )
        settings = found.settings | {"parts": list(parts)}
        more = {"evaluations": found.evaluations, "notes": [note], "warnings": found.warnings}
        first = rare_events.rare_plan(model, "is", settings, pilot, **more)
        major = [n for n, c in zip(parts, counts, strict=True) if c.weight > _MAJOR * whole.weight]
        minor = [name for name in others if name not in major]
    return with_own_modes(model, options, executor, first, pilot, minor, estimate_mode)


def study(model: Model, options: Options, plan: Plan) -> Study:
    limit_state, settings = LimitState(model, node_of(model.system)), plan.settings
    parts = [node_of(model.failure[name]) for name in settings["parts"]]
    mixture = Mixture(settings["mixture"])
    job = weighted_job(limit_state, parts, mixture, options.seed or 0, Stream.IMPORTANCE)
    return weighted_study(
        *(model, options, plan, limit_state, _task(job, options, settings)),
        judge=lambda tally: _judge(tally, settings),
        examples=lambda: job.blocks(Chunk(0, CHUNK)),
    )


def estimate_mode(model: Model, mode: Node, options: Options, executor: Executor) -> Outcome:
    limit_state = LimitState(model, mode)
    found = _prepare(limit_state, [], options, executor)
    if found.settings is None:
        return Outcome(None, found.evaluations)
    mixture = Mixture(found.settings["mixture"])
    job = weighted_job(limit_state, [], mixture, options.seed or 0, "mode")
    tally = _task(job, options, found.settings).complete(executor)
    estimate, doubts = _judge(tally, found.settings)
    warnings = found.warnings + doubts + undefined_warning(tally)
    return Outcome(estimate, found.evaluations + tally.samples, warnings)


@serial_blas()
def _prepare(
    limit_state: LimitState, parts: Sequence[Node], options: Options, executor: Executor
) -> _Preparation:
    """Adapt a mixture, and go on adapting for as long as the cross-check finds a gap in it."""
    found, seed, cov = _Preparation(), options.seed or 0, options.cov or 0.01
    if not limit_state.size:
        return found
    cross_entropy = CrossEntropy(limit_state, parts, seed, "is")
    for attempt in range(_ATTEMPTS):
        cross_entropy.adapt()
        if (mixture := cross_entropy.mixture) is None:
            break
        job = cross_entropy.job(mixture, f"trial {attempt}")
        found.trial = Task(job, CHUNK).complete(executor)
        trial = intervals.weighted("is", found.trial.counts[0], found.trial)
        if cross_entropy.levels:
            subset = cross_entropy.subset.job(cross_entropy.levels, "check")
            tally, failures = repeat_subset(subset, Threads(options.threads), attempt << 32)
            check = intervals.weighted("subset", tally.counts[0], tally)
        else:
            (check, tally), failures = _second_opinion(limit_state, parts, seed, executor), []
        found.evaluations += found.trial.samples + tally.samples
        pf = trial.pf or cross_entropy.pf
        least = cross_check.samples_to_cover(mixture, failures, pf, cov) if failures else 0.0
        summary = json_data(schema.CROSS_CHECK.write(check))
        found.settings = {"mixture": mixture.to_dict(), "check": summary}
        found.settings |= {"least_samples": min(least, 1e18), "cov": cov}
        covered = least * job.cost < _COVERING_NANOSECONDS * (0.01 / cov) ** 2
        if not failures or (covered and cross_check.discrepancy(trial, summary) <= 0):
            break
        cross_entropy.learn(failures)
    found.evaluations += cross_entropy.evaluations
    if found.settings and cross_entropy.pf > 1e3 * SMALLEST_PF:
        found.warnings += _weak_check(found.settings["check"])
    return found


def _second_opinion(
    limit_state: LimitState, parts: Sequence[Node], seed: int, executor: Executor
) -> tuple[Estimate, Tally]:
    """Where subset simulation finds no failure: the whole search again, on other streams."""
    cross_entropy = CrossEntropy(limit_state, parts, seed, "second")
    cross_entropy.adapt()
    tally = Task(cross_entropy.job(cross_entropy.mixture, "second"), _FEWEST).complete(executor)
    return intervals.weighted("is", tally.counts[0], tally), tally


def _weak_check(check: Mapping[str, Any]) -> list[str]:
    if check["method"] == "is":
        return [
            "the margin is flat or misleading, so subset simulation could not cross-check the "
            "search; a small failure region elsewhere would have been missed"
        ]
    if check["cov"] is None or check["cov"] > cross_check.LARGEST_COV:
        return ["the cross-check scatters too widely to confirm that no region is missed"]
    return []


def _covering(settings: Mapping[str, Any], cov: float | None) -> float:
    """The samples that it takes to back an error of `cov`: fewer than half of `least` cannot."""
    return settings["least_samples"] / 2 * settings["cov"] / (cov or math.inf)


def _task(job: WeightedJob, options: Options, settings: Mapping[str, Any]) -> Task:
    def progress(tally: Tally) -> float:
        cov = intervals.spread_cov(tally.counts[0], tally)
        least = max(_FEWEST, settings["least_samples"], _covering(settings, cov))
        return progress_to(options, cov, tally.samples / least)

    return Task(job, sample_limit(options, job.cost), progress)


def _judge(tally: Tally, settings: Mapping[str, Any]) -> tuple[Estimate, list[str]]:
    estimate, check = intervals.weighted("is", tally.counts[0], tally), settings["check"]
    if tally.samples < _covering(settings, estimate.cov) and estimate.interval:
        wide = cross_check.widened(estimate, check["interval"][1])
        return wide, [
            "part of the failure set has had too few samples for the error to be sure, so the "
            "interval was widened to include the cross-check's; raise --samples"
        ]
    return cross_check.reconcile(estimate, check)


METHOD = register_method(
    Method("is", "importance sampling", rank=7, plan=plan, study=study, has_samples=True)
)
