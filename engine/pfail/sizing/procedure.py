"""The course of a design: search, verify, search again if need be, and say what came of it."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable

import numpy as np

from pfail import verdict
from pfail.driving import Stopwatch
from pfail.errors import AnalysisError, InputError, Interrupted
from pfail.execution.resources import Resources
from pfail.methods import catalogue
from pfail.methods.search.blas import serial_blas
from pfail.model.model import Model
from pfail.options import Options
from pfail.scenario.design_table import Brief
from pfail.sizing import exploration, findings
from pfail.sizing.design_result import DesignResult, Window
from pfail.sizing.gauges import AnalyticGauge, Gauge, SamplingGauge
from pfail.sizing.problem import Problem
from pfail.sizing.search import Found, Search
from pfail.sizing.verification import Verdict, Verifier
from pfail.sizing.windows import MOST_WINDOWS, Line

_ATTEMPTS = 4


def carry_out(
    model: Model,
    brief: Brief,
    options: Options,
    resources: Resources,
    progress: Callable[[float, str], None],
) -> DesignResult:
    course = _Course(Problem(model, brief), options, progress)
    try:
        with resources.executor() as executor, serial_blas(), np.errstate(all="ignore"):
            course.run(Verifier(course.problem, options, executor))
    except KeyboardInterrupt:
        raise course.interruption() from None
    result = course.result()
    if course.failure:
        raise AnalysisError(course.failure, result)
    return result


class _Course:
    """Holds what is known so far, which is all that Ctrl-C leaves."""

    def __init__(
        self, problem: Problem, options: Options, progress: Callable[[float, str], None]
    ) -> None:
        self.problem, self._options, self._progress = problem, options, progress
        self._clock, self._analytic = Stopwatch(), options.method in catalogue.ANALYTIC
        self._latest: Found | None = None
        self._checked: tuple[Found, Verdict, Verdict] | None = None
        self._windows: dict[str, tuple[Window, ...]] = {}
        self._notes: list[str] = []
        self._done = 0.0
        self.failure = ""

    def run(self, verifier: Verifier) -> None:
        problem, options = self.problem, self._options
        self._progress(0.0, "surveying the ranges")
        survey = exploration.survey(problem, options.method, options.seed or 0)
        gauge: Gauge = (
            AnalyticGauge(problem, options)
            if self._analytic
            else SamplingGauge(problem, options, survey.land.betas)
        )
        search = Search(survey, gauge, verifier.guard, self._note)
        found = search.run()
        check = verifier.by_method if self._analytic else verifier.by_sampling
        for attempt in range(_ATTEMPTS):
            self._check_possible(found)
            self._progress(0.7, f"verifying {findings.values(problem, found.x)}")
            own = check(found, attempt)
            hopeless = own.flaw or not own.lacking.any() or not found.land.is_feasible(found.x)
            if own.met or hopeless or attempt == _ATTEMPTS - 1:
                break
            self._checked = found, own, own
            found = search.stiffened(found, own.lacking)
        self._checked = found, own, verifier.by_sampling(found, 0) if self._analytic else own
        if attempt and not self._analytic:
            self._notes.append(
                f"The first {'design' if attempt == 1 else f'{attempt} designs'} did not pass the "
                "verification, so the search aimed higher and drew new samples."
            )
        self.failure = findings.failure(found, own)
        for row, axis in enumerate(problem.axes * (not self.failure)):
            self._progress(0.85 + 0.15 * row / len(problem.axes), f"the window of {axis.name}")
            windows, more = Line(found.land, gauge, found.x, row).windows()
            self._windows[axis.name] = tuple(windows)
            if more:
                self._notes.append(f"Only the {MOST_WINDOWS} nearest windows of {axis.name} show.")

    def result(self) -> DesignResult:
        assert self._checked
        result = findings.result(*self._checked, self._windows, self._notes)
        return dataclasses.replace(
            result, seed=self._options.seed or 0, seconds=self._clock.seconds()
        )

    def interruption(self) -> Interrupted:
        if self._checked:
            result = self.result()
            warnings = ("interrupted before the search and its windows were done", *result.warnings)
            return Interrupted(dataclasses.replace(result, warnings=warnings))
        stop = Interrupted()
        if found := self._latest:
            beta = found.land(found.x).slacks[0, 0] + found.land.wanted[0]
            stop.args = (
                f"interrupted; the search was at {findings.values(self.problem, found.x)}, with a "
                f"β of about {verdict.beta(beta)[:-2]}, which no samples have verified",
            )
        return stop

    def _note(self, found: Found) -> None:
        self._latest, self._done = found, self._done + (0.7 - self._done) / 4
        self._progress(self._done, f"trying {findings.values(self.problem, found.x)}")

    def _check_possible(self, found: Found) -> None:
        try:
            self.problem.model_at(found.x)
        except InputError as error:
            raise AnalysisError(
                "no feasible design: the model is impossible wherever the search looked, as at "
                f"{findings.values(self.problem, found.x)}: {error}"
            ) from None
        if not np.isfinite(self.problem.figures(found.x)[0][0]):
            raise AnalysisError(
                "no feasible design: the objective is undefined or infinite wherever the search "
                f"looked, as at {findings.values(self.problem, found.x)}"
            )
