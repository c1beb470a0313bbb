"""The steps that every kind of study shares: get a model and its options, and drive a method."""

from __future__ import annotations

import dataclasses
import os
import secrets
import time
from collections.abc import Callable, Iterable, Mapping
from contextlib import closing
from typing import Any

from pfail.analyses.progress import ProgressReporter
from pfail.errors import AnalysisError, InputError, Interrupted, shorten
from pfail.execution import Executor, Tally, Threads
from pfail.methods import registry
from pfail.methods.common import Study
from pfail.methods.common.analytic import analytic_result
from pfail.methods.common.study import History
from pfail.methods.registry import is_analytic, method_named
from pfail.model import Model, Value
from pfail.model.model import scenario_of
from pfail.options import Options
from pfail.results import Result, RunContext, formatting, warned
from pfail.scenario.loader import load
from pfail_kernels import native

ModelOrPath = Model | str | os.PathLike[str]


def with_context(model: Model, options: Options, work: Callable[[], Result]) -> Result:
    """The result of `work`, whole or partial, with the model and options that a report states."""

    def based(result: Result) -> Result:
        return dataclasses.replace(
            result, _context=RunContext(model, options, result._context.history)
        )

    try:
        return based(work())
    except (AnalysisError, Interrupted) as error:
        if isinstance(error.result, Result):
            error.result = based(error.result)
        raise


def as_model(model: ModelOrPath, parameters: Mapping[str, Value] | None = None) -> Model:
    if isinstance(model, str | os.PathLike):
        return load(model, parameters)
    if not isinstance(model, Model):
        raise InputError(f"expected a Model or a scenario's path, not {shorten(repr(model))}")
    return model if parameters is None else model.with_parameters(parameters)


def options_for(model: Model, **given: Any) -> Options:
    """The scenario's options with those given, and a seed drawn if there is none."""
    options = (scenario_of(model).options if scenario_of(model) else Options()).updated(given)
    return options if options.seed is not None else options.updated({"seed": secrets.randbits(32)})


def options_with_auto(model: Model, method: str | None, **given: Any) -> Options:
    """For a design or a sensitivity. A scenario's own sampling method suits only its own Pf."""
    options = options_for(model, method=method, **given)
    return options if method or is_analytic(options.method) else options.updated({"method": "auto"})


def execute(
    model: Model, options: Options, executor: Executor, progress: ProgressReporter | None = None
) -> Result:
    """A whole run, with its final samples on `executor`."""
    clock, local = Stopwatch(), Threads(options.threads)
    if (method := method_named(options.method)).solve:
        result = analytic_result(model, options, local, method.solve, method.at_means)
        return dataclasses.replace(result, seconds=clock.seconds())
    study = registry.make_study(model, options, registry.make_plan(model, options, local))
    with closing(study.task.steps(executor)) as steps:
        return follow(study, (total for _, _, total in steps), clock, progress)


def follow(
    study: Study, totals: Iterable[Tally], clock: Stopwatch, progress: ProgressReporter | None
) -> Result:
    """The result of the last of the growing totals, or of the latest one at Ctrl-C."""
    total, interrupted, history = Tally(), False, History(study)
    try:
        for total in totals:
            history.note(total)
            if progress and progress.is_due():
                done = max(total.samples / study.task.limit, study.task.progress(total))
                pf = total.counts[0].weight / total.samples
                text = f"{total.samples:,} samples, Pf {formatting.probability(pf)}"
                progress(done, text, total.samples, pf)
    except KeyboardInterrupt:
        if not total.samples:
            raise Interrupted from None
        interrupted = True
    seconds = clock.seconds()
    result = dataclasses.replace(
        study.conclude(total), seconds=seconds, _context=RunContext(history=history)
    )
    if interrupted:
        warning = f"interrupted after {total.samples:,} samples"
        raise Interrupted(warned(result, warning, interrupted=True))
    return result


class Stopwatch:
    """Splits the wall time since it was made into compiling and the rest."""

    def __init__(self) -> None:
        self._start, self._compiled = time.perf_counter(), native.compile_seconds()

    def seconds(self) -> dict[str, float]:
        compiling = native.compile_seconds() - self._compiled
        sampling = max(time.perf_counter() - self._start - compiling, 0.0)
        return {"compile": round(compiling, 4), "sampling": round(sampling, 4)}
