"""Recompute the table of studies.md: make studies"""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from pathlib import Path

from scipy import optimize, stats

import pfail
from pfail import elements
from pfail.analyses.allocation import allocate
from pfail.results.formatting import number

PAGE = Path(__file__).with_name("studies.md")
# The quantity, the published value, the computed one, and the letter of the cause on the page.
Row = tuple[str, str, str, str]


def with_error(value: float, estimate: pfail.Estimate) -> str:
    """A sampled value, with half the width of its 95 % interval."""
    assert estimate.interval
    half = (estimate.interval[1] - estimate.interval[0]) / 2
    digits = math.floor(math.log10(value)) - math.floor(math.log10(half)) + 1
    return f"{value:#.{digits}g} ± {half:.0e}".replace("e-0", "e-")


def beta(model: pfail.Model, method: str, **parameters: float) -> float:
    found = pfail.run(model, method, seed=1, parameters=parameters).beta
    assert found is not None
    return found


def crane_axle() -> Iterator[Row]:
    model = pfail.load("crane_axle")
    yield "β at 57 mm, FOSM", "3.9", f"{beta(model, 'fosm'):.4f}", ""
    yield "β at 57 mm, SORM", "", f"{beta(model, 'sorm'):.4f}", ""
    moment = pfail.run(model, "mc", samples=1e9, seed=1).outputs["moment"]
    yield "moment: mean, N·m", "2717.05", f"{moment.mean:.1f}", "A"
    yield "moment: std, N·m", "72.22", f"{moment.std:.1f}", "A"
    d = optimize.brentq(lambda d: beta(model, "sorm", d=d) - 3.9, 50, 65, xtol=1e-4)
    yield "d for β = 3.9, SORM, mm", "57", f"{d:.2f}", ""


def smallest_seat(model: pfail.Model, method: str, target: float) -> str:
    """The smallest diameter at which the best interference meets the target."""

    def best(d: float) -> optimize.OptimizeResult:
        def risk(interference: float) -> float:
            return -beta(model, method, d=d, interference=interference)

        return optimize.minimize_scalar(risk, bounds=(0.05, 0.075), options={"xatol": 2e-6})

    wanted = stats.norm.isf(target)
    d = optimize.brentq(lambda d: -best(d).fun - wanted, 48, 66, xtol=1e-3)
    return f"{d:.2f}, {best(d).x:.4f}"


def wheel_seat() -> Iterator[Row]:
    model = pfail.load("wheel_seat")
    for target, d, interference in [(1e-6, 119.9491, 0.142), (3e-5, 94.4162, 0.125)]:
        published, pf = f"{d}, {interference}", f"{target:.0e}".replace("e-0", "e-")
        for method in ("fosm", "sorm"):
            found = smallest_seat(model, method, target)
            yield f"d, δ for Pf = {pf}, {method.upper()}, mm", published, found, "B"
        result = pfail.run(
            model, "is", cov=1e-3, seed=1, parameters={"d": d, "interference": interference}
        )
        yield f"Pf at {published} mm", pf, with_error(result.pf, result), "B"
    system = allocate(element=0.99999, elements=3).system
    yield "system R from three elements of 0.99999", "0.99997", f"{system:.7f}", ""
    for whole, published, cause in [(0.9999, "0.99997", ""), (0.99999, "0.999999", "C")]:
        element = allocate(system=whole, elements=3).element
        yield f"element R for a system of {whole}", published, f"{element:.7f}", cause


def half_shaft() -> Iterator[Row]:
    knees = [(1e3, "729 MPa"), (1e6, "405 MPa"), (1e7, "324 MPa")]
    cases = [("clutch dump", 2705, "about 700,000", ""), ("braking", 3439, "about 400,000", "D")]
    for case, torque, published, cause in cases:
        stress = elements.torsion_stress(f"{torque} N·m", "30 mm", section="handbook")
        for axes in ("linear", "semi-log", "log-log"):
            life = elements.sn_life(stress, knees, interpolation=axes).value()
            quantity = f"cycles, {case} at {number(stress.value('MPa'))} MPa, {axes}"
            yield quantity, published, f"{life:,.0f}", cause if axes == "linear" else "E"


def shares(name: str, published: dict[str, tuple[str, str]]) -> Iterator[Row]:
    for mode, estimate in pfail.run(name, "mc", samples=1e8, seed=1).modes.items():
        value, cause = published.get(mode, ("", ""))
        yield (
            f"fraction within limits: `{mode}`",
            value,
            with_error(estimate.reliability, estimate),
            cause,
        )


def table() -> str:
    ovality = {"ring": ("0.2", ""), "journal": ("0.351", "F"), "fit": ("0.297", "F")}
    taper = {"ring": "0.149", "journal": "0.979", "ring_taper": "0.886"}
    taper |= {"journal_taper": "0.933", "fit": "0.952"}
    studies = {
        "crane_axle": crane_axle(),
        "wheel_seat": wheel_seat(),
        "half_shaft": half_shaft(),
        "axlebox_ovality": shares("axlebox_ovality", ovality),
        "axlebox_taper": shares("axlebox_taper", {mode: (v, "") for mode, v in taper.items()}),
    }
    lines = ["| Scenario | Quantity | Published | Computed | Cause |", "|---|---|---|---|---|"]
    for name, rows in studies.items():
        for index, row in enumerate(rows):
            lines.append(f"| {' | '.join([f'`{name}`' * (index == 0), *row])} |")
    return "\n".join(lines)


def main() -> None:
    before, _, after = re.split(
        r"(?s)(?<=<!-- table -->\n)(.*)(?=<!-- end -->)", PAGE.read_text("utf-8")
    )
    PAGE.write_text(f"{before}{table()}\n{after}", "utf-8")


if __name__ == "__main__":
    main()
