"""From measurements to a model: fitted distributions, form errors, S-N curves and load spectra.

The public API is listed in `__init__.pyi`.
"""

import lazy_loader as _lazy

__getattr__, __dir__, __all__ = _lazy.attach_stub(__name__, __file__)
