"""The module names in the pickles of release 0.1.0. They still lead to the same classes."""

import importlib
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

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
        names = vars(importlib.import_module(place))
        vars(module).update({key: value for key, value in names.items() if key[0] != "_"})
        vars(module).update({old: names[new] for old, new in renamed.items()})
