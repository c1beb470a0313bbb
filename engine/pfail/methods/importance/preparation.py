"""Adapts a mixture, and goes on adapting for as long as a cross-check finds a gap in it."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from pfail import schema
from pfail.compiler import LimitState
from pfail.execution import Executor, Tally, Task, Threads
from pfail.methods.common import intervals, serial_blas
from pfail.methods.importance import cross_check
from pfail.methods.importance.cross_entropy import CrossEntropy
from pfail.methods.importance.sampler import CHUNK, weighted_job
from pfail.methods.subset.levels import SMALLEST_PF, Failures, pooled
from pfail.model import Node
from pfail.options import Options
from pfail.results import Estimate, formatting, json_data

_ATTEMPTS = 4
_COVERING_NANOSECONDS = 2e9


@dataclass
class Preparation:
    """`search.mixture` is None if no search found a failure. `trial` is a first sample of it.

    `subset` and `chains` are the cross-checks. `missed` is the probability of the regions that the
    last of them still found, and `least` the samples that it takes to cover what it found.
    """

    search: CrossEntropy
    cov: float
    trial: Tally = field(default_factory=Tally)
    subset: Estimate | None = None
    chains: int = 0
    missed: float = 0.0
    least: float = 0.0
    drawn: int = 0

    @property
    def evaluations(self) -> int:
        return self.drawn + self.search.evaluations

    @property
    def estimate(self) -> Estimate:
        return intervals.weighted("is", self.trial.counts[0], self.trial)

    def settings(self) -> dict[str, Any]:
        """What a plan stores."""
        assert self.search.mixture
        check = json_data(schema.CROSS_CHECK.write(self.subset)) if self.subset else None
        missed = {"missed": self.missed} if self.missed > self.cov * self.estimate.pf else {}
        stored = {"mixture": self.search.mixture.to_dict(), "check": check}
        return stored | {"least_samples": min(self.least, 1e18), "cov": self.cov} | missed

    def notes(self) -> list[str]:
        notes = []
        if check := self.subset:
            lower = cross_check.discrepancy(self.estimate, vars(check)) < 0
            notes.append(
                "Cross-check by subset simulation on other samples: "
                f"Pf = {formatting.probability(check.pf)} (cov {formatting.percent(check.cov)})."
                + " That method finds only the regions towards which the margin falls."
                * lower
            )
        if self.chains:
            notes.append(
                f"Cross-check by annealing: {self.chains:,} new Markov chains, which use neither "
                "margins nor branches, looked for regions that the samples miss."
            )
        return notes + self.search.limits()

    def warnings(self) -> list[str]:
        checked = self.chains or cross_check.confirms(self.subset)
        if checked or self.search.pf < 1e3 * SMALLEST_PF:
            return []
        return ["neither cross-check could confirm this; a region elsewhere may have been missed"]


@serial_blas()
def prepare(
    limit_state: LimitState, parts: Sequence[Node], options: Options, executor: Executor
) -> Preparation:
    """The trial also counts the `parts` of the limit state."""
    seed, cov = options.seed or 0, options.cov or 0.01
    search = CrossEntropy(limit_state, seed, "is")
    found = Preparation(search, cov)
    for attempt in range(_ATTEMPTS + 1):
        search.adapt()
        if (mixture := search.mixture) is None:
            break
        job = weighted_job(limit_state, parts, mixture, seed, f"trial {attempt}")
        found.trial = Task(job, CHUNK).complete(executor)
        found.drawn += found.trial.samples
        trial, last = found.estimate, attempt == _ATTEMPTS
        pf = trial.pf or search.pf
        if search.anneals and not last:
            found.chains, found.missed = search.check(pf)
            if found.missed > cov / 4 * pf:
                continue
        if not (failures := _by_subset(found, Threads(options.threads), attempt)):
            break
        assert found.subset
        found.least = cross_check.samples_to_cover(mixture, failures, pf, cov)
        covered = found.least * job.cost < _COVERING_NANOSECONDS * (0.01 / cov) ** 2
        if last:
            break
        if not (search.anneals or cross_check.confirms(found.subset)):
            search.explore(failures)
        elif covered and cross_check.discrepancy(trial, vars(found.subset)) <= 0:
            break
        elif search.anneals:
            search.cover(search.annealing.settled(pooled(failures)[0], mixture), pf)
        search.learn(failures)
    return found


def _by_subset(found: Preparation, threads: Threads, attempt: int) -> list[Failures]:
    """Cross-check by subset simulation, if its pilot run reached a failure."""
    if not found.search.levels:
        return []
    job = found.search.subset.job(found.search.levels, "check")
    tally, failures = cross_check.repeat_subset(job, threads, attempt << 32)
    found.subset = intervals.weighted("subset", tally.counts[0], tally)
    found.drawn += tally.samples
    return failures
