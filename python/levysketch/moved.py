"""Keeps the modules of earlier releases importable after their contents have moved."""

import importlib
import sys
from importlib.machinery import ModuleSpec
from types import ModuleType

# Each old module, and the modules that now hold its names. Where two hold a name, the last wins.
_MOVED = {
    "alignment": ["tables.alignment"],
    "columns": ["tables", "tables.columns"],
    "doubts": ["warning"],
    "records": ["tables.records"],
    "row_input": ["tables"],
    "spelling": ["weight_syntax"],
}


class _Importer:
    """The import system's finder and loader for the old modules."""

    def find_spec(self, name: str, path: object, target: object = None) -> ModuleSpec | None:
        package, _, old = name.partition(".")
        if package != "levysketch" or old not in _MOVED:
            return None
        return ModuleSpec(name, self, is_package=True)  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        for new in _MOVED[module.__name__.partition(".")[2]]:
            names = vars(importlib.import_module(f"levysketch.{new}"))
            vars(module).update({name: names[name] for name in names if not name.startswith("_")})


def install() -> None:
    """Lets the old modules be imported, and those at the top be used as attributes."""
    sys.meta_path.append(_Importer())
    for old in [*_MOVED, "containers"]:
        if "." not in old:
            importlib.import_module(f"levysketch.{old}")
