"""pfail: a Monte Carlo reliability engine for machine elements.

    model = pfail.load("crane_axle")
    result = pfail.run(model)

The public API is `__all__`, which is listed in `__init__.pyi`. Each name is imported at its first
use, so that the command line starts quickly.
"""

import sys as _sys

import lazy_loader as _lazy

from pfail.released_names import ReleasedNames as _ReleasedNames
from pfail.version import __version__ as __version__

__getattr__, __dir__, __all__ = _lazy.attach_stub(__name__, __file__)
_sys.meta_path.append(_ReleasedNames())
