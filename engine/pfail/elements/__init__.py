"""Machine elements: the handbook's formulas as functions that build expressions.

    >>> torsion_stress("2705 N·m", "30 mm", section="handbook")
    500.9259 MPa

Each takes numbers, texts like "30 mm", parameters and random variables, and a scenario's formulas
can call it by the same name. The names in `__all__` are the public API.
"""

from pfail.elements.driveline import braking_torque, clutch_dump_torque, driving_torque
from pfail.elements.fatigue import basquin_life, life_distance, miner_damage, miner_life, sn_life
from pfail.elements.form_error import (
    interference_at,
    max_interference,
    max_radius,
    min_interference,
    min_radius,
    outside,
    radius_at,
    surface,
)
from pfail.elements.interference import (
    Fit,
    FitParameter,
    Interference,
    fit_max_interference,
    fit_min_interference,
    interference_mean,
    interference_std,
)
from pfail.elements.mean_stress import gerber, goodman, soderberg
from pfail.elements.press_fit import (
    axial_capacity,
    combined_load,
    contact_pressure,
    hub_stress,
    shaft_stress,
    smoothing_loss,
    torque_capacity,
)
from pfail.elements.shaft import (
    bending_stress,
    equivalent_moment,
    torsion_stress,
    tresca,
    von_mises,
)
from pfail.elements.wear import wear_depth, wear_life

__all__ = [
    "Fit",
    "FitParameter",
    "Interference",
    "axial_capacity",
    "basquin_life",
    "bending_stress",
    "braking_torque",
    "clutch_dump_torque",
    "combined_load",
    "contact_pressure",
    "driving_torque",
    "equivalent_moment",
    "fit_max_interference",
    "fit_min_interference",
    "gerber",
    "goodman",
    "hub_stress",
    "interference_at",
    "interference_mean",
    "interference_std",
    "life_distance",
    "max_interference",
    "max_radius",
    "min_interference",
    "min_radius",
    "miner_damage",
    "miner_life",
    "outside",
    "radius_at",
    "shaft_stress",
    "smoothing_loss",
    "sn_life",
    "soderberg",
    "surface",
    "torque_capacity",
    "torsion_stress",
    "tresca",
    "von_mises",
    "wear_depth",
    "wear_life",
]
