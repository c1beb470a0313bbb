"""What a result rests on, beyond its JSON: kept in memory for its plots and its report."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from pfail.execution.tally import Tally
    from pfail.methods.study import Study
    from pfail.model.model import Model
    from pfail.options import Options

# At this growth from one total to the next, a trail to 1e18 samples has under 600 of them.
_GROWTH = 1.08


@dataclass
class Trail:
    """The system's running totals in a study, evenly spread on a log scale of samples."""

    study: Study
    totals: list[Tally] = field(default_factory=list)

    def note(self, total: Tally) -> None:
        if not self.totals or total.samples >= _GROWTH * self.totals[-1].samples:
            self.totals.append(total._replace(counts=total.counts[:1], moments=()))


@dataclass(frozen=True)
class Basis:
    """The model and the options as they were asked for. An analytic method leaves no `trail`."""

    model: Model | None = None
    options: Options | None = None
    trail: Trail | None = None

    def __reduce__(self) -> tuple[type[Basis], tuple[()]]:
        """A graph's nodes are known by their identity, so a copy of a result leaves them behind."""
        return Basis, ()
