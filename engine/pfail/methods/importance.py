"""Importance sampling from a mixture over all the failure regions found, on fresh samples."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from pfail import verdict
from pfail.execution.job import Chunk, Executor, Task
from pfail.execution.tally import Tally
from pfail.execution.threads import Threads
from pfail.methods import crosscheck, intervals, population, rare
from pfail.methods.search.adaptation import Adapter
from pfail.methods.search.blas import serial_blas
from pfail.methods.search.ladders import DEEPEST
from pfail.methods.search.mixture import Mixture
from pfail.methods.search.surface import Surface
from pfail.methods.search.weighted import CHUNK, WeightedJob, weighted_job
from pfail.methods.study import Plan, Study, cap, progress_to
from pfail.model.expr import node_of
from pfail.model.graph import Node
from pfail.model.model import Model
from pfail.options import Options
from pfail.result import Estimate, as_data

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
    survey = population.survey(model, options, executor)
    if survey.counts[0].hits <= rare.COMMON * survey.samples:
        return rare_event_plan(model, options, executor, survey)
    first = rare.plain_instead(survey)
    return rare.with_own_modes(
        model, options, executor, first, survey, model.failure, estimate_mode
    )


def rare_event_plan(model: Model, options: Options, executor: Executor, survey: Tally) -> Plan:
    system = node_of(model.system)
    others = {
        name: node_of(mode) for name, mode in model.failure.items() if node_of(mode) is not system
    }
    parts = {name: node for name, node in rare.series_modes(model).items() if name in others}
    found = _prepare(Surface(model, system), list(parts.values()), options, executor)
    if found.settings is None:
        first = rare.plain_instead(survey, found.evaluations, searched=True)
        minor = [name for name in others if name not in parts]
    else:
        check, (whole, *counts) = found.settings["check"], found.trial.counts
        note = (
            f"Cross-check by {verdict.METHOD_NAMES[check['method']]} on other samples: "
            f"Pf = {verdict.probability(check['pf'])} (cov {verdict.percent(check['cov'])})."
        )
        settings = found.settings | {"parts": list(parts)}
        more = {"evaluations": found.evaluations, "notes": [note], "warnings": found.warnings}
        first = rare.rare_plan(model, "is", settings, survey, **more)
        major = [n for n, c in zip(parts, counts, strict=True) if c.weight > _MAJOR * whole.weight]
        minor = [name for name in others if name not in major]
    return rare.with_own_modes(model, options, executor, first, survey, minor, estimate_mode)


def study(model: Model, options: Options, plan: Plan) -> Study:
    surface, settings = Surface(model, node_of(model.system)), plan.settings
    parts = [node_of(model.failure[name]) for name in settings["parts"]]
    job = weighted_job(surface, parts, Mixture(settings["mixture"]), options.seed or 0, "is")
    return rare.weighted_study(
        *(model, options, plan, surface, _task(job, options, settings)),
        judge=lambda tally: _judge(tally, settings),
        examples=lambda: job.blocks(Chunk(0, CHUNK)),
    )


def estimate_mode(model: Model, mode: Node, options: Options, executor: Executor) -> rare.Outcome:
    surface = Surface(model, mode)
    found = _prepare(surface, [], options, executor)
    if found.settings is None:
        return rare.Outcome(None, found.evaluations)
    job = weighted_job(surface, [], Mixture(found.settings["mixture"]), options.seed or 0, "mode")
    tally = _task(job, options, found.settings).complete(executor)
    estimate, doubts = _judge(tally, found.settings)
    warnings = found.warnings + doubts + rare.undefined_warning(tally)
    return rare.Outcome(estimate, found.evaluations + tally.samples, warnings)


@serial_blas()
def _prepare(
    surface: Surface, parts: Sequence[Node], options: Options, executor: Executor
) -> _Preparation:
    """Adapt a mixture, and go on adapting for as long as the cross-check finds fault with it."""
    found, seed, cov = _Preparation(), options.seed or 0, options.cov or 0.01
    if not surface.size:
        return found
    adapter = Adapter(surface, parts, seed, "is")
    for attempt in range(_ATTEMPTS):
        adapter.adapt()
        if (mixture := adapter.mixture) is None:
            break
        job = weighted_job(surface, parts, mixture, seed, f"trial {attempt}")
        found.trial = Task(job, CHUNK).complete(executor)
        trial = intervals.weighted("is", found.trial.counts[0], found.trial)
        if adapter.levels:
            descents = adapter.ladders.job(adapter.levels, "check")
            tally, failures = crosscheck.descend(descents, Threads(options.threads), attempt << 32)
            check = intervals.weighted("subset", tally.counts[0], tally)
        else:
            (check, tally), failures = _second_opinion(surface, parts, seed, executor), []
        found.evaluations += found.trial.samples + tally.samples
        pf = trial.pf or adapter.pf
        least = crosscheck.samples_to_cover(mixture, failures, pf, cov) if failures else 0.0
        summary = {key: as_data(check)[key] for key in ("method", "pf", "cov", "interval")}
        found.settings = {"mixture": mixture.to_dict(), "check": summary}
        found.settings |= {"least": min(least, 1e18), "cov": cov}
        covered = least * job.cost < _COVERING_NANOSECONDS * (0.01 / cov) ** 2
        if not failures or (covered and crosscheck.discrepancy(trial, summary) <= 0):
            break
        adapter.learn(failures)
    found.evaluations += adapter.evaluations
    if found.settings and adapter.pf > 1e3 * DEEPEST:
        found.warnings += _weak_check(found.settings["check"])
    return found


def _second_opinion(
    surface: Surface, parts: Sequence[Node], seed: int, executor: Executor
) -> tuple[Estimate, Tally]:
    """Where subset simulation finds no way down: the whole search again, on other streams."""
    adapter = Adapter(surface, parts, seed, "second")
    adapter.adapt()
    mixture = adapter.mixture or adapter.blind()
    tally = Task(weighted_job(surface, parts, mixture, seed, "second"), _FEWEST).complete(executor)
    return intervals.weighted("is", tally.counts[0], tally), tally


def _weak_check(check: Mapping[str, Any]) -> list[str]:
    if check["method"] == "is":
        return [
            "the margin is flat or misleading, so subset simulation could not cross-check the "
            "search; a small failure region elsewhere would have been missed"
        ]
    if check["cov"] is None or check["cov"] > crosscheck.VAGUE:
        return ["the cross-check scatters too widely to confirm that no region is missed"]
    return []


def _covering(settings: Mapping[str, Any], cov: float | None) -> float:
    """The samples that it takes to back an error of `cov`: fewer than half of `least` cannot."""
    return settings["least"] / 2 * settings["cov"] / (cov or math.inf)


def _task(job: WeightedJob, options: Options, settings: Mapping[str, Any]) -> Task:
    def progress(tally: Tally) -> float:
        cov = intervals.spread_cov(tally.counts[0], tally)
        least = max(_FEWEST, settings["least"], _covering(settings, cov))
        return progress_to(options, cov, tally.samples / least)

    return Task(job, cap(options, job.cost), progress)


def _judge(tally: Tally, settings: Mapping[str, Any]) -> tuple[Estimate, list[str]]:
    estimate, check = intervals.weighted("is", tally.counts[0], tally), settings["check"]
    if tally.samples < _covering(settings, estimate.cov) and estimate.interval:
        wide = crosscheck.widened(estimate, check["interval"][1])
        return wide, [
            "part of the failure set has had too few samples for the error to be sure, so the "
            "interval takes in the cross-check's; raise --samples"
        ]
    return crosscheck.reconcile(estimate, check)
