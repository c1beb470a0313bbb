"""pfail: a Monte Carlo reliability engine for machine elements.

    model = pfail.load("crane_axle")
    result = pfail.run(model)

The names in `__all__` are the public API. Each is imported at its first use, so that the command
line starts quickly.
"""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING, Any

from pfail.version import __version__

_EXPORTS = {
    "errors": "AnalysisError InputError Interrupted PfailError",
    "comparison": "Comparison compare",
    "model.distributions": "Exponential Gumbel Lognormal Normal Phase Rayleigh Tolerance Triangular Uniform Weibull",
    "model.expr": "Expr",
    "model.external": "call",
    "model.functions": "acos asin at_least atan atan2 cos exp hypot log log10 maximum minimum sin sqrt tan where",
    "model.law": "Distribution",
    "model.model": "Model",
    "model.symbols": "Parameter Variable",
    "reporting.writing": "report",
    "result": "DesignPoint Estimate Output Result",
    "running": "Progress run",
    "scenario.loader": "load loads",
    "sizing.design_result": "DesignResult",
    "sizing.designing": "design",
    "sizing.sensitivity": "sensitivity",
    "sizing.sensitivity_result": "SensitivityResult",
    "sizing.sweep_result": "SweepResult",
    "sizing.sweeping": "sweep",
    "storage.kinds": "open_run resume",
    "storage.stored": "StoredRun",
}
_HOMES = {name: module for module, names in _EXPORTS.items() for name in names.split()}


def __getattr__(name: str) -> Any:
    if name == "plots":
        return importlib.import_module("pfail.plots")
    if name not in _HOMES:
        raise AttributeError(f"module 'pfail' has no attribute {name!r}")
    return getattr(importlib.import_module(f"pfail.{_HOMES[name]}"), name)
