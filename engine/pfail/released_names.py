"""The module names in the pickles of release 0.1.0. They still lead to the same classes."""

import pkgutil
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

_WEIBULL = ("_gamma", "_weibull_power")
# A former module: where its classes are now, and those of them that have a new name.
_MOVED: dict[str, tuple[str, dict[str, str]]] = {
    "pfail.result": ("pfail.results", {}),
    "pfail.basis": ("pfail.results", {"Basis": "RunContext"}),
    "pfail.allocation": ("pfail.analyses.allocation", {}),
    "pfail.comparison": ("pfail.analyses.compare", {}),
    "pfail.driving": ("pfail.analyses.progress", {}),
    "pfail.data.counting": ("pfail.data.rainflow_counting", {}),
    "pfail.data.form_result": ("pfail.data.roundness_result", {}),
    "pfail.sizing": ("pfail.analyses", {}),
    "pfail.sizing.sensitivity_result": ("pfail.analyses.sensitivity.result", {}),
    "pfail.sizing.design_result": ("pfail.analyses.design.result", {}),
    "pfail.model.distributions": ("pfail", {n: f"distributions.weibull.{n}" for n in _WEIBULL}),
    "pfail.storage.stored": ("pfail.storage.stored_run", {}),
    "pfail.storage.ledger": ("pfail.storage.tally_store", {"Ledger": "TallyStore"}),
    "pfail.storage.parts": ("pfail.storage.sample_files", {}),
    "pfail.storage.findings": ("pfail.storage.summaries", {"Statistics": "ColumnStatistics"}),
}


class ReleasedNames:
    """An entry for `sys.meta_path`."""

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        loader: Any = self
        return ModuleSpec(name, loader, is_package=True) if name in _MOVED else None

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        place, renamed = _MOVED[module.__name__]
        vars(module)["__getattr__"] = lambda n: pkgutil.resolve_name(f"{place}.{renamed.get(n, n)}")
