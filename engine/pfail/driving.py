"""The steps that every kind of study shares: get a model and its options, and drive a method."""

from __future__ import annotations

import dataclasses
import os
import secrets
import time
from collections.abc import Callable, Iterable, Mapping
from contextlib import closing
from dataclasses import dataclass
from typing import Any

from pfail.basis import Basis, Trail
from pfail.errors import AnalysisError, InputError, Interrupted, shorten
from pfail.execution.job import Executor
from pfail.execution.tally import Tally
from pfail.execution.threads import Threads
from pfail.methods import catalogue
from pfail.methods.study import Study
from pfail.model.expr import Value
from pfail.model.model import Model
from pfail.options import Options
from pfail.result import Result
from pfail.scenario.loader import load
from pfail_kernels import native

ModelOrPath = Model | str | os.PathLike[str]
_UPDATE_SECONDS = 0.1


@dataclass(frozen=True)
class Progress:
    """How far a run is: `done` goes from 0 to 1, and `pf` is the estimate so far."""

    done: float
    samples: int
    pf: float


Watcher = Callable[[Progress], None]


def with_basis(model: Model, options: Options, work: Callable[[], Result]) -> Result:
    """The result of `work`, whole or partial, with the model and options that a report states."""

    def based(result: Result) -> Result:
        return dataclasses.replace(result, _basis=Basis(model, options, result._basis.trail))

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
    return model.with_parameters(parameters) if parameters else model


def options_for(model: Model, **given: Any) -> Options:
    """The scenario's options with those given, and a seed drawn if there is none."""
    options = (model._scenario.options if model._scenario else Options()).updated(given)
    return options if options.seed is not None else options.updated({"seed": secrets.randbits(32)})


def execute(
    model: Model, options: Options, executor: Executor, watcher: Watcher | None = None
) -> Result:
    """A whole run, with its final samples on `executor`."""
    clock, local = Stopwatch(), Threads(options.threads)
    if options.method in catalogue.ANALYTIC:
        result = catalogue.analyse(model, options, local)
        return dataclasses.replace(result, seconds=clock.seconds())
    study = catalogue.make_study(model, options, catalogue.make_plan(model, options, local))
    with closing(study.task.steps(executor)) as steps:
        return follow(study, (total for _, _, total in steps), clock, watcher)


def follow(
    study: Study, totals: Iterable[Tally], clock: Stopwatch, watcher: Watcher | None
) -> Result:
    """The result of the last of the growing totals, or of the latest one at Ctrl-C."""
    total, shown, interrupted, trail = Tally(), 0.0, False, Trail(study)
    try:
        for total in totals:
            trail.note(total)
            if watcher and time.perf_counter() - shown > _UPDATE_SECONDS:
                shown = time.perf_counter()
                done = max(total.samples / study.task.limit, study.task.progress(total))
                watcher(Progress(done, total.samples, total.counts[0].weight / total.samples))
    except KeyboardInterrupt:
        if not total.samples:
            raise Interrupted from None
        interrupted = True
    seconds = clock.seconds()
    result = dataclasses.replace(study.conclude(total), seconds=seconds, _basis=Basis(trail=trail))
    if interrupted:
        warnings = (f"interrupted after {total.samples:,} samples", *result.warnings)
        raise Interrupted(dataclasses.replace(result, interrupted=True, warnings=warnings))
    return result


class Stopwatch:
    """Splits the wall time since it was made into compiling and the rest."""

    def __init__(self) -> None:
        self._start, self._compiled = time.perf_counter(), native.compile_seconds()

    def seconds(self) -> dict[str, float]:
        compiling = native.compile_seconds() - self._compiled
        sampling = max(time.perf_counter() - self._start - compiling, 0.0)
        return {"compile": round(compiling, 4), "sampling": round(sampling, 4)}
