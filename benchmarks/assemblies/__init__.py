"""Rare failures of assemblies with many parts, and their exact answers.

SYSTEMS are fixed scenarios, and BLACK_BOX is a Python function. `generate` draws a new problem from
one of FAMILIES. No answer is computed with pfail.
"""

from .black_box import BLACK_BOX
from .generator import FAMILIES, generate
from .problem import Problem
from .systems import SYSTEMS

__all__ = ["BLACK_BOX", "FAMILIES", "SYSTEMS", "Problem", "generate"]
