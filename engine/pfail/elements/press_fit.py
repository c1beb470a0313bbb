"""Cylindrical press fits by Lamé's equations: elastic, in plane stress, and at rest."""

import math

from pfail.elements.arguments import (
    DEPTH,
    FACTOR,
    FORCE,
    LENGTH,
    MOMENT,
    NUMBER,
    PRESSURE,
    SIZE,
    STRENGTH,
    Kind,
    bore_ratio,
    choice,
    expect,
    read,
)
from pfail.model import Expr, Value
from pfail.model.functions import hypot, maximum, require, sqrt, where
from pfail.registry import register_function

_POSITIVE = Kind(NUMBER.noun, "", positive=True)


@register_function
def smoothing_loss(shaft_roughness: Value, hub_roughness: Value, *, factor: Value = 1.2) -> Expr:
    """The interference lost as the peaks flatten: factor·(Rz₁ + Rz₂). DIN 7190-1 takes 0.4."""
    shaft, hub, factor = read(
        shaft_roughness=(shaft_roughness, DEPTH),
        hub_roughness=(hub_roughness, DEPTH),
        factor=(factor, FACTOR),
    )
    return factor * (shaft + hub)


@register_function
def contact_pressure(
    interference: Value,
    diameter: Value,
    hub_diameter: Value,
    *,
    modulus: Value,
    poisson: Value = 0.3,
    hub_modulus: Value | None = None,
    hub_poisson: Value | None = None,
    bore: Value = 0,
    smoothing: Value = 0,
) -> Expr:
    """(δ − u) / (d·(C_shaft/E_shaft + C_hub/E_hub)), and zero with a clearance.

    The interference δ and the smoothing u are on the diameter. The hub is of the shaft's material
    unless `hub_modulus` or `hub_poisson` says otherwise.
    """
    interference, diameter, hub_diameter, bore, smoothing, e_shaft, e_hub, nu_shaft, nu_hub = read(
        interference=(interference, LENGTH),
        diameter=(diameter, SIZE),
        hub_diameter=(hub_diameter, SIZE),
        bore=(bore, DEPTH),
        smoothing=(smoothing, DEPTH),
        modulus=(modulus, STRENGTH),
        hub_modulus=(modulus if hub_modulus is None else hub_modulus, STRENGTH),
        poisson=(poisson, NUMBER),
        hub_poisson=(poisson if hub_poisson is None else hub_poisson, NUMBER),
    )
    nu_shaft = _poisson("poisson", nu_shaft)
    nu_hub = nu_shaft if hub_poisson is None else _poisson("hub_poisson", nu_hub)
    shaft = _wall(bore_ratio(bore, diameter)) - nu_shaft
    hub = _wall(_hub_ratio(diameter, hub_diameter)) + nu_hub
    pressure = maximum(interference - smoothing, 0) / (diameter * (shaft / e_shaft + hub / e_hub))
    pressure = expect(
        pressure,
        interference < 0.1 * diameter,
        "the interference is over a tenth of the diameter: check its unit",
        interference=interference,
        diameter=diameter,
    )
    # A modulus is written in GPa, but no one reads a pressure in it.
    return pressure.to("MPa" if e_shaft.unit == "GPa" else e_shaft.unit)


@register_function
def axial_capacity(
    pressure: Value, diameter: Value, length: Value, friction: Value, *, loss_factor: Value = 1
) -> Expr:
    """The force at which the hub slips: π·d·l·p·f / k. The factor k is for grip lost over time."""
    return _grip(pressure, diameter, length, friction, loss_factor)[0]


@register_function
def torque_capacity(
    pressure: Value, diameter: Value, length: Value, friction: Value, *, loss_factor: Value = 1
) -> Expr:
    """The torque at which the hub slips: π·d²·l·p·f / (2k)."""
    force, diameter = _grip(pressure, diameter, length, friction, loss_factor)
    return force * (diameter / 2)


@register_function
def combined_load(axial_force: Value, torque: Value, diameter: Value) -> Expr:
    """The force along the joint, to compare with `axial_capacity`: √(Pa² + (2T/d)²)."""
    force, torque, diameter = read(
        axial_force=(axial_force, FORCE), torque=(torque, MOMENT), diameter=(diameter, SIZE)
    )
    return hypot(force, 2 * torque / diameter)


@register_function
def hub_stress(
    pressure: Value, diameter: Value, hub_diameter: Value, *, criterion: str = "tresca"
) -> Expr:
    """The stress at the hub's bore: 2p / (1 − Q²), Q = d / d₂. "von_mises" has √(3 + Q⁴) for 2."""
    criterion = choice("criterion", criterion, ("tresca", "von_mises"))
    pressure, diameter, hub_diameter = read(
        pressure=(pressure, PRESSURE), diameter=(diameter, SIZE), hub_diameter=(hub_diameter, SIZE)
    )
    ratio = _hub_ratio(diameter, hub_diameter)
    return pressure * ((2 if criterion == "tresca" else sqrt(3 + ratio**4)) / (1 - ratio**2))


@register_function
def shaft_stress(pressure: Value, diameter: Value, *, bore: Value = 0) -> Expr:
    """The shaft's stress from the fit, by either criterion: p if solid, else 2p / (1 − q²)."""
    pressure, diameter, bore = read(
        pressure=(pressure, PRESSURE), diameter=(diameter, SIZE), bore=(bore, DEPTH)
    )
    # The step is real: the smallest hole doubles the stress at its edge.
    return pressure * where(bore > 0, 2 / (1 - bore_ratio(bore, diameter) ** 2), 1)


def _grip(
    pressure: Value, diameter: Value, length: Value, friction: Value, loss_factor: Value
) -> tuple[Expr, Expr]:
    """The axial capacity, and the diameter as read."""
    pressure, diameter, length, friction, loss = read(
        pressure=(pressure, PRESSURE),
        diameter=(diameter, SIZE),
        length=(length, SIZE),
        friction=(friction, FACTOR),
        loss_factor=(loss_factor, _POSITIVE),
    )
    message = "loss_factor divides the capacity, and must be at least 1"
    loss = expect(loss, loss >= 1, message, loss_factor=loss)
    message = "friction is a coefficient like 0.12, and cannot be above 1"
    friction = expect(friction, friction <= 1, message, friction=friction)
    return pressure * friction * (math.pi * diameter * length / loss), diameter


def _hub_ratio(diameter: Expr, hub_diameter: Expr) -> Expr:
    message = "the hub must be larger than its shaft"
    shown = {"hub_diameter": hub_diameter, "diameter": diameter}
    return require(diameter / hub_diameter, diameter < hub_diameter, message, **shown)


def _wall(ratio: Expr) -> Expr:
    """The hoop stress per unit of pressure at the loaded face of a ring."""
    return (1 + ratio**2) / (1 - ratio**2)


def _poisson(name: str, ratio: Expr) -> Expr:
    valid = (ratio >= 0) & (ratio <= 0.5)
    return expect(ratio, valid, f"{name} must be from 0 to 0.5", **{name: ratio})
