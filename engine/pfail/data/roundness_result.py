"""What a survey of roundness gives, and how it is shown."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any

from pfail.data import exports
from pfail.data.fit_result import FitResult, p_text
from pfail.data.inputs import FilePath, Origin
from pfail.results import BaseResult, Summary, Table, number

_SHOWN_PARTS = 8


@dataclass(frozen=True)
class PartForm:
    """One part's ξ = radius + amplitude·cos(k·φ + phase) + taper·(z − centre).

    `phase` is in radians, from 0 to 2π. `residual` is the std of what the form leaves unexplained.
    """

    part: str
    readings: int
    radius: float
    amplitude: float | None
    phase: float | None
    taper: float | None
    residual: float | None


@dataclass(frozen=True, eq=False, repr=False)
class RoundnessResult(BaseResult):
    """`laws` has the fits of "radius", "amplitude" and "taper" over the parts, where there are any.

    `phase_p_value` is that of Rayleigh's test that the phases are uniform.
    """

    origin: Origin | None
    unit: str
    name: str
    harmonic: int
    centre: float | None
    parts: tuple[PartForm, ...]
    laws: Mapping[str, FitResult]
    phase_p_value: float | None

    @property
    def lines(self) -> str:
        """The `[variables]` of a scenario."""
        lines = []
        for quantity, law in self.laws.items():
            lines.append(law.best.line)
            if quantity == "amplitude":
                phase = exports.key(f"{self.name}_phase".removeprefix("_"))
                lines.append(f'{phase} = {{ dist = "phase" }}')
        return "\n".join(["[variables]", *lines]) if lines else ""

    def save(self, path: FilePath, *, overwrite: bool = False) -> None:
        """Write a CSV file with a row for each part."""
        rows = [
            (exports.inert(p.part), p.readings, p.radius, p.amplitude, p.phase, p.taper, p.residual)
            for p in self.parts
        ]
        exports.write_csv(path, self._header(), rows, overwrite)

    def __repr__(self) -> str:
        return f"<RoundnessResult of {len(self.parts)} parts, harmonic {self.harmonic}>"

    def to_dict(self) -> dict[str, Any]:
        return {
            "count": len(self.parts),
            "unit": self.unit,
            "harmonic": self.harmonic,
            "centre": self.centre,
            "parts": [asdict(part) for part in self.parts],
            "laws": {quantity: law.to_dict() for quantity, law in self.laws.items()},
            "phase_p_value": self.phase_p_value,
            "lines": self.lines,
            "source": self.origin and asdict(self.origin),
            "warnings": self.warnings,
        }

    def summary(self) -> Summary:
        form = "ξ = radius" + f" + amplitude·cos({self.harmonic}φ + phase)" * bool(self.harmonic)
        if self.centre is not None:
            form += f" + taper·(z − {f'{number(self.centre)} {self.unit}'.strip()})"
        rows = [
            [p.part, str(p.readings), number(p.radius, 7)]
            + [number(value, 3) for value in (p.amplitude, p.phase, p.taper, p.residual)]
            for p in self.parts[:_SHOWN_PARTS]
        ]
        count = len(self.parts)
        title = f"The first {len(rows)} of {count} parts" if count > len(rows) else "Parts"
        parts: dict[str, Table | str] = {"form": form, "parts": Table(title, self._header(), rows)}
        if self.laws:
            parts |= {"distributions": self._distributions(), "scenario": self.lines}
        return Summary(f"Roundness of {self.origin or 'the parts'}", parts, self.warnings)

    def _header(self) -> list[str]:
        radius, amplitude, residual = (
            exports.labelled(name, self.unit) for name in ("radius", "amplitude", "residual")
        )
        return ["part", "readings", radius, amplitude, "phase [rad]", "taper", residual]

    def _distributions(self) -> Table:
        columns = [
            {
                **dict(law.statistics_rows()[1:-1]),
                "law": law.best.dist,
                "p(χ²)": p_text(law.best.chi_square.p_value),
                "p(A²)": p_text(law.best.anderson_darling.p_value),
            }
            for law in self.laws.values()
        ]
        rows = [[label, *(column[label] for column in columns)] for label in columns[0]]
        return Table("Over the parts", ["", *self.laws], rows)
