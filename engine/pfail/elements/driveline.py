"""The torque in one half-shaft of a driven axle with an open differential."""

from pfail.elements.arguments import FACTOR, MOMENT, SIZE, Kind, expect, read
from pfail.model import Expr, Value
from pfail.registry import register_function

_WEIGHT = Kind("a force", "kN", unsigned=True)


@register_function
def driving_torque(engine_torque: Value, ratio: Value, *, throttle: Value = 1) -> Expr:
    """The torque in one half-shaft while driving: throttle·Me·i / 2.

    Parameters
    ----------
    engine_torque : Value
        The engine's torque Me.
    ratio : Value
        The overall ratio i: that of the gearbox times that of the final drive.
    throttle : Value
        The share of the engine's torque that is used, from 0 to 1.

    Returns
    -------
    Expr
        The torque.
    """
    engine, ratio, throttle = read(
        engine_torque=(engine_torque, MOMENT), ratio=(ratio, FACTOR), throttle=(throttle, FACTOR)
    )
    message = "throttle is a share of the engine's torque, from 0 to 1"
    return engine * (expect(throttle, throttle <= 1, message, throttle=throttle) * ratio / 2)


@register_function
def clutch_dump_torque(engine_torque: Value, ratio: Value, *, dynamic_factor: Value = 1.3) -> Expr:
    """The torque in one half-shaft when the clutch is engaged suddenly: Me·i·Kd / 2.

    Parameters
    ----------
    engine_torque, ratio : Value
        As for `driving_torque`.
    dynamic_factor : Value
        The dynamic factor Kd.

    Returns
    -------
    Expr
        The torque.
    """
    (factor,) = read(dynamic_factor=(dynamic_factor, FACTOR))
    return driving_torque(engine_torque, ratio) * factor


@register_function
def braking_torque(wheel_load: Value, wheel_radius: Value, *, adhesion: Value = 1) -> Expr:
    """The greatest torque that the road can put on a wheel: φ·r·N.

    Parameters
    ----------
    wheel_load, wheel_radius, adhesion : Value
        The vertical force N on the wheel, its radius r, and the coefficient of adhesion φ.

    Returns
    -------
    Expr
        The torque.
    """
    load, radius, adhesion = read(
        wheel_load=(wheel_load, _WEIGHT),
        wheel_radius=(wheel_radius, SIZE),
        adhesion=(adhesion, FACTOR),
    )
    return adhesion * (radius * load)
