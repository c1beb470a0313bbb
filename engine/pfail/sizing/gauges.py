"""What corrects the guide: sampling, or the analytic method that a design is asked to follow."""

from __future__ import annotations

import math
from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple, Protocol

import numpy as np

from pfail.errors import AnalysisError, InputError
from pfail.execution.threads import Threads
from pfail.methods import catalogue
from pfail.model.expr import node_of
from pfail.model.model import Model
from pfail.options import Options
from pfail.scenario.targets import Target
from pfail.sizing.guide import beta_of
from pfail.sizing.points import Points, restricted
from pfail.sizing.probe import Probe
from pfail.sizing.problem import Problem, Requirement

# The cov, and the most nanoseconds of one core, for a reading on the way and for the last one.
_ROUGH_COV, _ROUGH_NANOSECONDS = 0.007, 1e8
_FINE_COV, _FINE_NANOSECONDS = 0.001, 2e9
# Samples serve on for as long as no mode that matters has moved by this much in β.
_REACH = 0.6


class Reading(NamedTuple):
    """β at each point, the cov of Pf at the first, and that of the last one's ratio to it."""

    betas: np.ndarray
    cov: float
    ratio_cov: float = 0.0


class Gauge(Protocol):
    def read(self, index: int, x: np.ndarray, fine: bool = False) -> Reading:
        """Of one requirement. The other points are near the first, and NaN if they have no β."""

    def are_near(self, index: int, x: np.ndarray, y: np.ndarray) -> bool:
        """Whether one reading can compare the two points."""


class SamplingGauge:
    """`guide` gives the cheap β of every condition, which tells when to aim new samples."""

    def __init__(
        self, problem: Problem, options: Options, guide: Callable[[np.ndarray], np.ndarray]
    ) -> None:
        self._problem, self._options, self._guide = problem, options, guide
        self._probes: list[list[tuple[np.ndarray, Probe]]] = [[] for _ in problem.requirements]

    def read(self, index: int, x: np.ndarray, fine: bool = False) -> Reading:
        points = Points(self._problem.model, self._problem.settings(x))
        if not points.possible[0]:
            return Reading(np.full(points.count, np.nan), 0.0)
        marks = self._landmarks(index, x[:, :1])
        known = sorted(self._probes[index], key=lambda pair: abs(pair[0] - marks).max())
        for _, probe in [pair for pair in known[:1] if abs(pair[0] - marks).max() < _REACH]:
            samples = probe.samples_for(_ROUGH_COV, _ROUGH_NANOSECONDS)
            reading = _weighed(probe, points, samples)
            if 0 < reading.cov**2 * samples < 3 * probe.variance < math.inf:
                break
        else:
            condition = node_of(self._problem.requirements[index].condition)
            seed, threads = self._options.seed or 0, Threads(self._options.threads)
            probe = Probe(points.model_at(0), condition, seed, threads)
            self._probes[index].append((marks, probe))
            reading = _weighed(probe, points, probe.samples_for(_ROUGH_COV, _ROUGH_NANOSECONDS))
        if not fine:
            return reading
        usual = fine_cov(self._problem.requirements[index].target)
        cov = min(self._options.cov or usual, _ROUGH_COV)
        patience = _FINE_NANOSECONDS * max(1.0, (usual / cov) ** 2)
        return _weighed(probe, points, probe.samples_for(cov, patience))

    def are_near(self, index: int, x: np.ndarray, y: np.ndarray) -> bool:
        return bool(abs(self._landmarks(index, x) - self._landmarks(index, y)).max() < _REACH / 2)

    def _landmarks(self, index: int, x: np.ndarray) -> np.ndarray:
        problem, betas = self._problem, np.nan_to_num(self._guide(x)[:, 0])
        modes = dict(zip(problem.model.failure, betas[len(problem.requirements) :], strict=True))
        own = [modes[name] for name in problem.requirements[index].modes]
        return np.minimum([betas[index], *own], max(betas[index], 0) + 1.5)


class AnalyticGauge:
    def __init__(self, problem: Problem, options: Options) -> None:
        self._problem, self._options = problem, options
        self._parts = [part_for(problem.model, r, whole=False) for r in problem.requirements]

    def read(self, index: int, x: np.ndarray, fine: bool = False) -> Reading:
        points = Points(self._parts[index], self._problem.settings(x))
        betas = np.full(points.count, np.nan)
        for k in range(points.count):
            with suppress(InputError):
                betas[k] = self._beta(points.model_at(k))
        return Reading(betas, 0.0)

    def are_near(self, index: int, x: np.ndarray, y: np.ndarray) -> bool:
        return False

    def _beta(self, model: Model) -> float:
        try:
            system = catalogue.solve(model, self._options).system
        except AnalysisError:
            return math.nan
        return float(beta_of(system.pf, system.reliability))


def fine_cov(target: Target) -> float:
    """Finer for a low β, where a per cent of Pf is a larger share of the design."""
    return _FINE_COV / 2 if target.beta < 2.5 else _FINE_COV


def part_for(model: Model, requirement: Requirement, whole: bool) -> Model:
    """A model whose system is the requirement's condition, taken `whole` or with its modes."""
    modes = {name: model.failure[name] for name in requirement.modes}
    single = {requirement.name: requirement.condition}
    return restricted(model, single if whole or not modes else modes, requirement.condition)


def _weighed(probe: Probe, points: Points, samples: int) -> Reading:
    chunks, covs = probe.weigh(points, samples)
    return Reading(beta_of(chunks.mean(axis=0)), float(covs[0]), float(covs[-1]))
