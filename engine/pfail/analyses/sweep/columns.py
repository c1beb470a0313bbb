"""The columns of a sweep's table."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from pfail.results import Estimate, Output
from pfail.schema import MODE_FIGURES, OK, OUTPUT_FIGURES, SYSTEM_FIGURES

Columns = dict[str, np.ndarray]
Row = dict[str, Any]

# The column that a query adds.
OBJECTIVE = "objective.value"
_TEXTS = ("status", "method", "message")
_COUNTS = ("point", "samples")


def parameter_column(name: str) -> str:
    """A parameter's own name, unless one of the table's columns has it."""
    return f"parameter.{name}.value" if name in (*SYSTEM_FIGURES, *_TEXTS, *_COUNTS) else name


@dataclass(frozen=True)
class SweepColumns:
    """`parameters` change from row to row, and `texts` are those of them that are not numbers."""

    parameters: Sequence[str]
    texts: Sequence[str]
    modes: Sequence[str]
    outputs: Sequence[str]

    def blanks(self) -> Row:
        """Each column, with the value that marks a missing entry in it."""
        figures = [
            *(f"{mode}.{figure}" for mode in self.modes for figure in MODE_FIGURES),
            *(f"{name}.{figure}" for name in self.outputs for figure in OUTPUT_FIGURES),
        ]
        return {
            "point": 0,
            **{parameter_column(p): "" if p in self.texts else math.nan for p in self.parameters},
            **dict.fromkeys(SYSTEM_FIGURES, math.nan),
            "samples": 0,
            "method": "",
            "status": "",
            **dict.fromkeys(figures, math.nan),
            "message": "",
        }

    def columns(self, rows: Sequence[Row]) -> Columns:
        return {
            name: np.array(
                [blank if (value := row.get(name)) is None else value for row in rows],
                dtype=object if blank == "" else type(blank),
            )
            for name, blank in self.blanks().items()
        }

    def joined(self, batches: Sequence[Columns]) -> Columns:
        """One table, in the order of the points."""
        if not batches:
            return self.columns([])
        order = np.unique(np.concatenate([b["point"] for b in batches]), return_index=True)[1]
        return {name: np.concatenate([b[name] for b in batches])[order] for name in self.blanks()}


def row_of(
    system: Estimate,
    modes: Mapping[str, Estimate],
    outputs: Mapping[str, Output],
    samples: int,
    warnings: Sequence[str],
) -> Row:
    row: Row = {"status": OK, "method": system.method, "samples": samples, "cov": system.cov}
    row |= {"reliability": system.reliability, "message": "\n".join(warnings)}
    for prefix, estimate in {"": system, **{f"{n}.": m for n, m in modes.items()}}.items():
        figures = estimate.pf, estimate.beta, *(estimate.interval or (None, None))
        row |= {prefix + key: value for key, value in zip(MODE_FIGURES, figures, strict=True)}
    for name, output in outputs.items():
        row |= {f"{name}.{figure}": getattr(output, figure) for figure in OUTPUT_FIGURES}
    return row
