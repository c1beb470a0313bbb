"""From readings round and along each part to its form, and then to laws over the parts."""

import math
import os
from collections.abc import Mapping, Sequence
from typing import Any, Unpack

import numpy as np

from pfail.data import exports, inputs
from pfail.data.fit_result import SIGNIFICANCE, FitResult
from pfail.data.fitting import fit_series
from pfail.data.inputs import FilePath, Series
from pfail.data.roundness_readings import Readings, read_readings, to_radians
from pfail.data.roundness_result import PartForm, RoundnessResult
from pfail.data.sample import FEWEST
from pfail.data.tables import TableOptions
from pfail.errors import AnalysisError, InputError, Problems, located, shorten, unknown

_LAWS = {"radius": ["normal"], "amplitude": ["rayleigh"], "taper": ["normal", "lognormal"]}
_ROLES = ("part", "angle", "position", "radius", "diameter")
# Beyond this, the angles and positions hardly tell the form's terms apart.
_WORST_CONDITION = 30


def roundness(
    data: FilePath | Mapping[str, Any],
    *,
    harmonic: int | None = None,
    centre: float | str | None = None,
    unit: str | None = None,
    angle_unit: str | None = None,
    name: str = "",
    part_column: str | int | None = None,
    angle_column: str | int | None = None,
    position_column: str | int | None = None,
    radius_column: str | int | None = None,
    diameter_column: str | int | None = None,
    **table: Unpack[TableOptions],
) -> RoundnessResult:
    """Fit ξ = r + x·cos(k·φ + ψ) + α·(z − centre) to each part, then laws to r, x and α.

    `data` is a file, or arrays under the keys "part", "angle", "position", and "radius" or
    "diameter"; the angle or the position may be missing. `harmonic` is k: 2, ovality, by default,
    and 0 for none. `centre` is the middle of the positions by default. `name` starts each
    variable's name in the scenario lines.
    """
    given = (part_column, angle_column, position_column, radius_column, diameter_column)
    columns = dict(zip(_ROLES, given, strict=True))
    exports.check_name(name)
    if inputs.is_path(data):
        readings = read_readings(data, columns, unit, angle_unit, table)
    else:
        options = {f"{role}_column": column for role, column in columns.items()}
        readings = _from_arrays(data, inputs.array_unit(unit, table, **options), angle_unit)
    middle = inputs.in_unit(centre, readings.unit, "--centre")
    if readings.position is None or not np.ptp(readings.position):
        middle = None
    elif middle is None:
        middle = float(readings.position.min() + readings.position.max()) / 2
    with located(os.fspath(data) if inputs.is_path(data) else ""):
        order = _checked_harmonic(harmonic, readings)
        warnings = list(readings.warnings)
        parts = _part_forms(readings, order, middle, warnings)
    laws = _fit_laws(parts, readings.unit, name, warnings)
    uniform = _phase_test(parts) if "amplitude" in laws else None
    if uniform is not None and uniform < SIGNIFICANCE:
        warnings.append(
            f"the phases favour one direction (p = {uniform:.2g}), but the scenario line takes "
            "them as uniform"
        )
    return RoundnessResult(
        readings.origin,
        readings.unit,
        name,
        order,
        middle,
        parts,
        laws,
        uniform,
        warnings=tuple(warnings),
    )


def _from_arrays(data: Any, unit: str, angle_unit: str | None) -> Readings:
    keys = list(data.keys()) if hasattr(data, "keys") else []
    if strange := [key for key in keys if key not in _ROLES]:
        raise InputError(unknown("key", strange[0], _ROLES))
    if "part" not in keys or ("radius" in keys) == ("diameter" in keys):
        raise InputError('give arrays under the keys "part" and either "radius" or "diameter"')
    arrays = {key: inputs.finite_array(data[key], key) for key in keys if key != "part"}
    part = np.array([str(label) for label in np.ravel(data["part"])], object)
    if not len(part) or any(len(array) != len(part) for array in arrays.values()):
        raise InputError("the arrays must be of one length, and not empty")
    angle = to_radians(arrays["angle"], angle_unit) if "angle" in keys else None
    radius = arrays["radius"] if "radius" in keys else arrays["diameter"] / 2
    return Readings(part, angle, arrays.get("position"), radius, "diameter" in keys, unit, None, ())


def _checked_harmonic(harmonic: int | None, readings: Readings) -> int:
    if harmonic is None:
        return 0 if readings.angle is None else 2
    if type(harmonic) is not int or not 0 <= harmonic <= 1000:
        raise InputError("--harmonic must be a whole number from 0 to 1000")
    if harmonic and readings.angle is None:
        raise InputError("a harmonic needs a column of angles; give --angle-column")
    if harmonic % 2 and readings.from_diameters:
        raise InputError("diameters cannot show an odd harmonic: opposite lobes cancel")
    return harmonic


def _part_forms(
    readings: Readings, harmonic: int, centre: float | None, warnings: list[str]
) -> tuple[PartForm, ...]:
    members: dict[str, list[int]] = {}
    for index, part in enumerate(readings.part):
        members.setdefault(part, []).append(index)
    forms, problems = [], Problems()
    for part, indices in members.items():
        with problems.at(f'part "{shorten(part)}"'):
            forms.append(_part_form(readings, part, np.array(indices), harmonic, centre))
    if len(problems.found) > 3:
        problems.found[3:] = [f"and {len(problems.found) - 3} more parts"]
    problems.raise_any()
    residuals = np.array([form.residual or 0.0 for form in forms])
    amplitude = math.sqrt(np.mean([(form.amplitude or 0.0) ** 2 for form in forms]))
    if harmonic and np.median(residuals) > amplitude / math.sqrt(2) > 0:
        warnings.append(
            f"harmonic {harmonic} explains less than it leaves: the parts have other lobes, "
            "which --harmonic can fit, or the gauge is too noisy for it"
        )
    if 0 < 5 * np.median(residuals) < residuals.max():
        worst = shorten(forms[int(residuals.argmax())].part)
        warnings.append(f'part "{worst}" fits far worse than the others; check its readings')
    return tuple(forms)


def _part_form(
    readings: Readings, part: str, rows: np.ndarray, harmonic: int, centre: float | None
) -> PartForm:
    radius = readings.radius[rows]
    terms, reach, offset = [np.ones(len(rows))], 1.0, 0.0
    if centre is not None and readings.position is not None:
        position = readings.position[rows]
        if not (reach := float(np.ptp(position)) / 2):
            raise InputError("its taper needs readings at two positions")
        offset = float(position.mean())
        terms.append((position - offset) / reach)
    if harmonic and readings.angle is not None:
        angle = readings.angle[rows]
        terms += [np.cos(harmonic * angle), np.sin(harmonic * angle)]
        if not _separable(terms):
            raise InputError(
                f"its angles cannot give both amplitude and phase of harmonic {harmonic}: measure "
                f"every {120 / harmonic:g}° or closer, or give --harmonic 0 to leave it out"
            )
        # A part off the gauge's centre adds a first harmonic, which is no error of form.
        eccentric = [np.cos(angle), np.sin(angle)]
        extra = eccentric * (not readings.from_diameters and _separable(terms + eccentric))
    else:
        extra = []
    design = np.column_stack(terms + extra)
    solution = np.linalg.lstsq(design, radius - radius[0])[0]
    misfit, freedom = radius - radius[0] - design @ solution, len(rows) - design.shape[1]
    taper = None if centre is None else float(solution[1] / reach)
    wave = complex(solution[len(terms) - 2], -solution[len(terms) - 1]) if harmonic else None
    return PartForm(
        part=part,
        readings=len(rows),
        radius=float(radius[0] + solution[0] + (taper or 0) * ((centre or 0) - offset)),
        amplitude=None if wave is None else abs(wave),
        phase=None if wave is None else math.atan2(wave.imag, wave.real) % math.tau,
        taper=taper,
        residual=math.sqrt(misfit @ misfit / freedom) if freedom else None,
    )


def _separable(terms: list[np.ndarray]) -> bool:
    enough = len(terms[0]) >= len(terms)
    return enough and bool(np.linalg.cond(np.column_stack(terms)) < _WORST_CONDITION)


def _fit_laws(
    parts: Sequence[PartForm], unit: str, name: str, warnings: list[str]
) -> dict[str, FitResult]:
    if len(parts) < FEWEST:
        warnings.append(
            f"no laws were fitted: they need {FEWEST} parts, and there are {len(parts)}"
        )
        return {}
    laws = {}
    size = max(abs(part.radius) for part in parts)
    for quantity, candidates in _LAWS.items():
        if getattr(parts[0], quantity) is None:
            continue
        values = np.array([getattr(part, quantity) for part in parts])
        # What is left of an exact zero is rounding error, which has no law.
        values[np.abs(values) < 1e-13 * (1 if quantity == "taper" else size)] = 0
        if quantity == "amplitude" and values.any():  # A gauge too coarse for it reads zero.
            values = np.maximum(values, values[values > 0].min() / 2)
        series = Series(
            values, unit="" if quantity == "taper" else unit, labels=[p.part for p in parts]
        )
        variable = f"{name}_{quantity}".removeprefix("_")
        try:
            laws[quantity] = fit_series(series, variable, candidates)
        except (InputError, AnalysisError) as error:
            warnings.append(f"no law was fitted to the {quantity}: {error}")
        else:
            warnings += [f"{quantity}: {warning}" for warning in laws[quantity].warnings]
    warnings.append(
        f"a tail at 1e-6 cannot be known from {len(parts)} parts: beyond about 1 in {len(parts)} "
        "it is the laws' assumption"
    )
    return laws


def _phase_test(parts: Sequence[PartForm]) -> float:
    """Rayleigh's test of uniform directions, in Zar's approximation."""
    phases = np.array([part.phase for part in parts], float)
    count, resultant = len(phases), abs(np.exp(1j * phases).sum())
    return math.exp(math.sqrt(1 + 4 * count + 4 * (count**2 - resultant**2)) - 1 - 2 * count)
