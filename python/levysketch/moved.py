"""Keeps the modules of earlier releases importable after their contents have moved."""

import importlib
import sys
from importlib.machinery import ModuleSpec
from types import ModuleType

# Each old module, and the modules that now hold its names. Where two hold a name, the last wins.
_MOVED = {
    "alignment": ["tables.alignment"],
    "cli.inputs": ["io.paths"],
    "cli.reading": [],
    "cli.reading.feed": ["cli.ingest"],
    "cli.reading.quoting": ["io.text.dialect"],
    "cli.reading.records": ["cli.records"],
    "cli.reading.spelled": ["io.values.as_text"],
    "cli.reading.tables": ["io.typed.openers"],
    "cli.reading.text": ["io.text.blocks"],
    "columns": ["tables", "tables.columns"],
    "doubts": ["warning"],
    "records": ["tables.records"],
    "row_input": ["tables"],
    "spelling": ["weight_syntax"],
}
# Names that left a module which still exists: the old module, the new one, and the names.
_MOVED_NAMES = [("accumulator", "loading", ["from_bytes", "load"])]
# Modules that changed only their package.
for _old, _new, _names in (
    ("cli", "io", "compression extra options source"),
    ("cli.reading", "io", "arrays batch formats names parallel partitions rows skipped"),
    ("cli.reading", "io", "total_row updates"),
    ("cli.reading", "io.text", "delimited delimiters directives encoding header json_records"),
    ("cli.reading", "io.text", "jsonl layout lines western"),
    ("cli.reading", "io.typed", "columnar logical"),
    ("cli.reading", "io.values", "keys missing strings times weights"),
):
    _MOVED.update({f"{_old}.{name}": [f"{_new}.{name}"] for name in _names.split()})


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
        successors = _MOVED[module.__name__.partition(".")[2]]
        if len(successors) == 1:  # The very module, so that setting a name in it has its effect.
            sys.modules[module.__name__] = importlib.import_module(f"levysketch.{successors[0]}")
            return
        for new in successors:
            names = vars(importlib.import_module(f"levysketch.{new}"))
            vars(module).update({name: names[name] for name in names if not name.startswith("_")})


def install() -> None:
    """Lets the old modules be imported, and those at the top be used as attributes."""
    sys.meta_path.append(_Importer())
    for old in [*_MOVED, "containers"]:
        if "." not in old:
            importlib.import_module(f"levysketch.{old}")
    for old, new, names in _MOVED_NAMES:
        source, target = (importlib.import_module(f"levysketch.{one}") for one in (new, old))
        vars(target).update({name: getattr(source, name) for name in names})
