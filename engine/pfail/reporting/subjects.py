"""A run as plots and pages see it, whether it is in memory or in a folder."""

from __future__ import annotations

import dataclasses
import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Union

from pfail.comparison import Comparison
from pfail.driving import as_model
from pfail.errors import InputError, shorten
from pfail.execution.job import Chunk
from pfail.execution.tally import Tally
from pfail.methods.study import Study
from pfail.model.model import Model
from pfail.options import Options
from pfail.result import Result
from pfail.scenario.design_table import Brief, read_brief
from pfail.scenario.targets import Target
from pfail.sizing.design_result import DesignResult
from pfail_kernels.streams import STREAM_VERSION

if TYPE_CHECKING:
    from pfail.storage.stored import StoredRun

RunLike = Union[Result, Comparison, DesignResult, "StoredRun", str, os.PathLike[str]]
ModelLike = Union[Model, RunLike]  # noqa: UP007
# Samples, Pf and its interval.
Step = tuple[int, float, tuple[float, float] | None]

_LOST = (
    "this result no longer has its model; use the very object that pfail.run or pfail.compare "
    "returned, or the run's folder"
)
_EARLY_NANOSECONDS = 3e8


@dataclass(frozen=True)
class Run:
    """`why_no_model` is the reason where `model` is None. `writers` are those of a folder."""

    result: Result
    model: Model | None
    options: Options | None
    history: Callable[[], list[Step]]
    why_no_model: str = _LOST
    writers: Sequence[Mapping[str, str]] = ()
    stream: int = STREAM_VERSION
    brief: Brief | None = None

    @property
    def target(self) -> Target | None:
        """The system's: a design's own, and else the scenario's."""
        return (self.brief or read_brief(self.model)).target if self.model else None

    def require_model(self) -> Model:
        if self.model is None:
            raise InputError(self.why_no_model)
        return self.model


def is_place(subject: object) -> bool:
    return isinstance(subject, str | os.PathLike | tuple)


def opened(subject: Any) -> Any:
    """The stored work, if `subject` names a folder. Anything else is as it was."""
    if not is_place(subject):
        return subject
    from pfail.storage.kinds import open_run

    return open_run(subject)


def as_run(subject: RunLike | Run) -> Run:
    """For a comparison, that is the run of its reference method; for a design, its check."""
    found = opened(subject)
    if isinstance(found, Run):
        return found
    if isinstance(found, DesignResult):
        return dataclasses.replace(as_run(found.verified), brief=found._brief)
    if isinstance(found, Result | Comparison):
        result = found if isinstance(found, Result) else found.results[found.reference]

        def history() -> list[Step]:
            if not (trail := result._basis.trail):
                return []
            return _completed([_step(trail.study, t) for t in trail.totals], trail.study, result)

        return Run(result, found._basis.model, found._basis.options, history)
    from pfail.storage.stored import StoredRun

    if not isinstance(found, StoredRun):
        raise InputError(f"expected a run's result or folder, not {shorten(repr(found))}")
    return _stored_run(found)


def model_and_seed(subject: ModelLike | Run) -> tuple[Model, int]:
    """A path is that of a run's folder if it is one, and else that of a scenario."""
    if isinstance(subject, Model):
        return subject, 0
    if isinstance(subject, str | os.PathLike) and not _is_folder(os.fspath(subject)):
        return as_model(subject), 0
    run = as_run(subject)
    return run.require_model(), run.result.seed


def _is_folder(path: str) -> bool:
    return "://" in path or os.path.exists(os.path.join(os.path.expanduser(path), "manifest.json"))


def _stored_run(stored: StoredRun) -> Run:
    result, model, why = stored.result, None, ""
    stream = stored.manifest["stream_version"]
    try:
        model = stored.model
    except InputError as error:
        why = str(error).partition(";")[0]

    def history() -> list[Step]:
        steps = [(point.samples, point.pf, point.interval) for point in stored.history()]
        redrawable = steps and model and stream == STREAM_VERSION
        return _completed(steps, stored._study if redrawable else None, result)

    return Run(result, model, stored.options, history, why, stored.manifest["writers"], stream)


def _step(study: Study, total: Tally) -> Step:
    estimate = study.estimate(total)
    return total.samples, estimate.pf, estimate.interval


def _completed(steps: list[Step], study: Study | None, result: Result) -> list[Step]:
    """The steps, from within the first chunk to the result itself.

    Many runs end after one chunk. Its start is drawn again, as shorter runs would have drawn it.
    """
    if not steps:
        return []
    early: list[Step] = []
    if study and result.method in ("mc", "is"):
        job, size = study.task.job, 128
        while size < min(steps[0][0], _EARLY_NANOSECONDS / job.cost):
            early.append(_step(study, job.tally(Chunk(0, size))))
            size = int(size * 1.3)
    # An unfinished run may have gone on since its result was read.
    middle = [step for step in steps if step[0] < result.samples]
    return [*early, *middle, (result.samples, result.pf, result.interval)]
