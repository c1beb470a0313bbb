"""The torque in one half-shaft of a driven axle with an open differential."""

from pfail.elements.arguments import FACTOR, MOMENT, SIZE, Kind, expect, read
from pfail.model import Expr, Value
from pfail.registry import register_function

_WEIGHT = Kind("a force", "kN", unsigned=True)


@register_function
def driving_torque(engine_torque: Value, ratio: Value, *, throttle: Value = 1) -> Expr:
    """throttle·Me·i / 2, where the `ratio` i is the gearbox's times the final drive's."""
    engine, ratio, throttle = read(
        engine_torque=(engine_torque, MOMENT), ratio=(ratio, FACTOR), throttle=(throttle, FACTOR)
    )
    message = "throttle is a share of the engine's torque, from 0 to 1"
    return engine * (expect(throttle, throttle <= 1, message, throttle=throttle) * ratio / 2)


@register_function
def clutch_dump_torque(engine_torque: Value, ratio: Value, *, dynamic_factor: Value = 1.3) -> Expr:
    """Me·i·Kd / 2: the clutch is let in at once, in the gear whose overall ratio is i."""
    (factor,) = read(dynamic_factor=(dynamic_factor, FACTOR))
    return driving_torque(engine_torque, ratio) * factor


@register_function
def braking_torque(wheel_load: Value, wheel_radius: Value, *, adhesion: Value = 1) -> Expr:
    """φ·r·N: all the torque that the road can put on a wheel."""
    load, radius, adhesion = read(
        wheel_load=(wheel_load, _WEIGHT),
        wheel_radius=(wheel_radius, SIZE),
        adhesion=(adhesion, FACTOR),
    )
    return adhesion * (radius * load)
