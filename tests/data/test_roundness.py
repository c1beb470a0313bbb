"""Form errors recovered from readings of parts whose form is known."""

import csv

import numpy as np
import pytest

from pfail.data import roundness
from pfail.errors import InputError

ANGLES = range(0, 360, 45)


def measured(count, angles=ANGLES, harmonic=2, eccentricity=0.0):
    rng = np.random.default_rng(1)
    truth = {
        "radius": rng.normal(65.0199, 0.003, count),
        "amplitude": rng.rayleigh(0.0025, count),
        "phase": rng.uniform(0, 2 * np.pi, count),
        "taper": rng.lognormal(-9.821, 0.556, count),
    }
    part, angle, z = (a.ravel() for a in np.meshgrid(range(count), angles, (10, 30, 70)))
    r, x, psi, alpha = (values[part] for values in truth.values())
    phi = np.radians(angle)
    radius = r + x * np.cos(harmonic * phi + psi) + alpha * (z - 40) + eccentricity * np.sin(phi)
    return {"part": part, "angle": angle, "position": z, "radius": radius}, truth


def assert_forms(result, truth):
    for quantity, values in truth.items():
        assert [getattr(part, quantity) for part in result.parts] == pytest.approx(values, abs=1e-9)


@pytest.mark.parametrize(
    ("angles", "harmonic"), [(ANGLES, 2), ((0, 40, 95, 150, 200, 290), 2), (ANGLES, 3)]
)
def test_each_form_is_recovered_even_off_centre(angles, harmonic):
    data, truth = measured(4, angles, harmonic, eccentricity=0.02)
    result = roundness(data, harmonic=harmonic)
    assert_forms(result, truth)
    assert not result.laws


def test_the_distributions_of_the_wear_study_are_recovered():
    count = 1000
    result = roundness(measured(count)[0], unit="mm", name="journal")
    radius, amplitude, taper = (fit.best for fit in result.laws.values())
    assert radius.parameters == pytest.approx(
        {"mean": 65.0199, "std": 0.003}, abs=0.012 / count**0.5
    )
    assert amplitude.parameters["scale"] == pytest.approx(0.0025, rel=2 / count**0.5)
    assert taper.dist == "lognormal"
    assert np.log(taper.distribution.median()) == pytest.approx(-9.821, abs=4 * 0.556 / count**0.5)
    assert result.phase_p_value > 1e-3
    assert 'journal_phase = { dist = "phase" }' in result.lines


def write(path, header, columns):
    with path.open("w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows([header, *zip(*columns, strict=True)])
    return path


def test_diameters_radians_and_other_units_give_the_same_forms(tmp_path):
    data, truth = measured(4, (0, 60, 120))
    columns = [data["part"], np.radians(data["angle"]), data["position"] / 10, 2 * data["radius"]]
    header = ["Деталь", "Угол, рад", "z [cm]", "Диаметр, мм"]
    assert_forms(roundness(write(tmp_path / "t.csv", header, columns)), truth)


def test_a_part_s_name_is_saved_as_text(tmp_path):
    data, _ = measured(2)
    roundness(data | {"part": [f"=A{part}" for part in data["part"]]}).save(tmp_path / "p.csv")
    assert (tmp_path / "p.csv").read_text().splitlines()[1].startswith("'=A0,24,")


def test_lobes_of_another_order_are_noticed():
    assert "other lobes" in roundness(measured(3, range(0, 360, 50), 3)[0]).warnings[0]


def test_two_directions_cannot_give_ovality_but_still_give_taper():
    data, truth = measured(3, (0, 90, 180, 270))
    with pytest.raises(InputError, match=r'part "0": .*every 60°'):
        roundness(data)
    assert_forms(roundness(data, harmonic=0), {key: truth[key] for key in ("radius", "taper")})


def test_unclear_readings_are_refused():
    data, _ = measured(3)
    with pytest.raises(InputError, match="degrees or radians"):
        roundness(data | {"angle": np.radians(data["angle"])})
    data["diameter"] = data.pop("radius")
    with pytest.raises(InputError, match="odd harmonic"):
        roundness(data, harmonic=3)
