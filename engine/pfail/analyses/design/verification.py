"""The check of a design on fresh samples, and the margin that lets it pass."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from pfail.analyses.design.beta_evaluators import fine_cov, part_for
from pfail.analyses.design.optimiser import Candidate
from pfail.analyses.design.space import DesignSpace
from pfail.analyses.runner import execute, with_context
from pfail.errors import AnalysisError, InputError
from pfail.execution import Executor, Threads
from pfail.methods.common import crude, sample_limit
from pfail.methods.registry import is_analytic, method_named
from pfail.model import Model
from pfail.options import Options
from pfail.results import Estimate, Result, Target, TargetCheck, bounded_beta, formatting

_USUAL_COV, _VAGUEST_COV = 0.01, 0.2
# Counting goes on for the first time to sharpen a design, and for the second to confirm it at all.
_COUNTING_NANOSECONDS, _LONGEST_NANOSECONDS = 4e9, 2e11
# In ln Pf: an analytic design is aimed this far inside, for the tolerance of the search.
_ANALYTIC_GUARD = 2e-4


class Verification(NamedTuple):
    """`lacking` is the β that each requirement is short of. `flaw` says why no figure is sound."""

    result: Result
    checks: tuple[TargetCheck, ...]
    lacking: np.ndarray
    warnings: tuple[str, ...] = ()
    flaw: str = ""

    @property
    def met(self) -> bool:
        return all(check.met for check in self.checks) and not self.flaw


class Verifier:
    """Raises InputError at once if the samples that are allowed could never confirm a target."""

    def __init__(self, space: DesignSpace, options: Options, executor: Executor) -> None:
        self._space, self._options, self._executor = space, options, executor
        self._analytic = is_analytic(options.method)
        self._floors = [self._sharpest(r.target) for r in space.requirements]

    def guard(self, index: int, cov: float) -> float:
        """How far below a target in ln Pf to aim, given the cov of the search's own reading.

        Half the verification's interval, and two standard errors of how it may differ.
        """
        if self._analytic:
            return _ANALYTIC_GUARD
        own, fine = self._cov(index, cov), fine_cov(self._space.requirements[index].target)
        return 1.96 * own + 2 * math.hypot(own, cov or min(own, fine))

    def by_method(self, found: Candidate, attempt: int) -> Verification:
        """By the analytic method that the design follows."""
        options = self._options.updated({"cov": _USUAL_COV})
        return self._judge(found, lambda _: options, Threads(options.threads))

    def by_sampling(self, found: Candidate, attempt: int) -> Verification:
        """Each attempt has a seed of its own, and shares no stream with the search."""
        options, surrogate = self._options, found.surrogate
        method = "auto" if self._analytic else options.method
        aimed = ndtr(-(surrogate(found.x).slacks[:, 0] + surrogate.wanted))

        def options_of(index: int) -> Options:
            # A target that is far from the design's Pf needs less precision.
            pf, counting = self._space.requirements[index].target.pf, method_named(method).counting
            gap = abs(math.log(pf / max(aimed[index], 1e-300)))
            needed = self._cov(index, float(np.nan_to_num(surrogate.calibrations[-1].covs[index])))
            loosest = _VAGUEST_COV / 2 if counting and index else _USUAL_COV
            cov = _USUAL_COV / 4 if self._analytic else max(needed, min(gap / 8, loosest))
            rule = {"samples": options.samples, "cov": options.cov}
            if not options.samples and counting:
                likelier = min(max(pf, aimed[index]), 0.9)
                wanted = math.ceil((1 - likelier) / likelier / (options.cov or cov) ** 2)
                rule = {"samples": min(wanted, self._most()[0])}
            elif not options.samples:
                rule["cov"] = options.cov or cov
            return options.updated(
                {"method": method, "seed": (options.seed or 0) + attempt, **rule}
            )

        return self._judge(found, options_of, self._executor)

    def _judge(
        self, found: Candidate, options_of: Callable[[int], Options], executor: Executor
    ) -> Verification:
        model, requirements = self._space.model_at(found.x), self._space.requirements
        result, flaw = self._run(model, requirements[0].target, options_of(0), executor)
        estimates: list[Estimate] = [result]
        warnings: list[str] = []
        for index, requirement in enumerate(requirements[1:], start=1):
            own = options_of(index)
            known = result.modes[requirement.modes[0]] if len(requirement.modes) == 1 else None
            if known is None or not requirement.target.is_met_by(known):
                part = part_for(model, requirement, whole=not is_analytic(own.method))
                known, _ = self._run(part, requirement.target, own, executor)
                fresh = [warning for warning in known.warnings if warning not in result.warnings]
                warnings += [f"{requirement.kind} {requirement.name}: {w}" for w in fresh]
            estimates.append(known)
        checks = tuple(
            TargetCheck(r.name, r.kind, r.target, _bare(estimate))
            for r, estimate in zip(requirements, estimates, strict=True)
        )
        return Verification(
            result, checks, np.array(list(map(_lacking, checks))), (*warnings,), flaw
        )

    def _run(
        self, model: Model, target: Target, options: Options, executor: Executor
    ) -> tuple[Result, str]:
        """If the model is undefined in some samples: the result with those as failures, and why."""
        try:
            result = _based(model, options, executor)
        except AnalysisError as error:
            if options.undefined == "fail" or type(error) is not AnalysisError:
                raise
            return _based(model, options.updated({"undefined": "fail"}), executor), str(error)
        # Where nothing fails, only so many samples can bring the upper bound down to the target.
        enough = math.ceil(4 / target.pf)
        if result.pf == 0 and not target.is_met_by(result) and enough <= self._most()[0]:
            result = _based(model, options.updated({"method": "mc", "samples": enough}), executor)
        return result, ""

    def _most(self) -> tuple[int, float]:
        """The most samples to count, and the nanoseconds of each."""
        cost = crude.tallying(self._space.model, "crude")[1].kernel.cost
        cost *= 4 if method_named(self._options.method).stratified else 1
        return sample_limit(self._options, cost, _LONGEST_NANOSECONDS), cost

    def _cov(self, index: int, evaluation: float) -> float:
        return max(self._floors[index], 0.0 if self._options.cov else min(evaluation, _USUAL_COV))

    def _sharpest(self, target: Target) -> float:
        """The cov that the verification is expected to reach at this Pf."""
        options, pf, fine = self._options, target.pf, fine_cov(target)
        if method_named(options.method).counting:
            most, cost = self._most()
            least = math.sqrt((1 - pf) / pf / most)
            if least > _VAGUEST_COV:
                raise InputError(
                    f"{most:,} samples by {options.method} are too few to confirm a Pf of "
                    f"{formatting.probability(pf)}; use --method auto, or --samples "
                    f"{1e3 / pf:.0e} or more"
                )
            quick = math.sqrt((1 - pf) / pf * cost / _COUNTING_NANOSECONDS)
            usual = 0.0 if options.samples else min(max(quick, fine), _USUAL_COV)
            return max(least, options.cov or usual)
        if options.samples:
            # One importance sample's variance is about ten times Pf².
            return max(options.cov or 0.0, min(math.sqrt(10 / options.samples), _VAGUEST_COV))
        return options.cov or max(method_named(options.method).finest_cov, fine)


def _based(model: Model, options: Options, executor: Executor) -> Result:
    return with_context(model, options, lambda: execute(model, options, executor))


def _bare(estimate: Estimate) -> Estimate:
    names = ("method", "pf", "reliability", "beta", "interval", "cov", "failures")
    return Estimate(**{name: getattr(estimate, name) for name in names})


def _lacking(check: TargetCheck) -> float:
    """To pass next time: what the interval's upper end is over, and two standard errors more."""
    if check.met or check.estimate.pf == 0:
        return 0.0
    estimate = check.estimate
    high = estimate.interval[1] if estimate.interval else estimate.pf
    aim = check.target.pf * math.exp(-2 * min(estimate.cov or 1e-4, _VAGUEST_COV))
    return float(np.nan_to_num(bounded_beta(aim) - bounded_beta(high), nan=0.1))
