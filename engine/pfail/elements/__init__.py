"""Machine elements: the handbook's formulas as functions that build expressions.

    >>> torsion_stress("2705 N·m", "30 mm", section="handbook")
    500.9259 MPa

Each argument of the type `Value` may be a number, a text like "30 mm", a parameter, a random
variable or an expression. Give either all arguments with their units, or all as numbers in one
consistent system of units. A wrong type, dimension or sign raises InputError. A scenario's formulas
can call each function by the same name. The public API is listed in `__init__.pyi`.
"""

import lazy_loader as _lazy

__getattr__, __dir__, __all__ = _lazy.attach_stub(__name__, __file__)
