"""Released modules and names keep importing, and no modules import each other in a cycle."""

import ast
import graphlib
import importlib
import importlib.util
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

import levysketch as ls

LINES = (Path(__file__).parent / "golden" / "released_names.txt").read_text().splitlines()
RELEASED = {module: names for module, *names in map(str.split, LINES) if module != "#"}


@pytest.mark.parametrize("module", RELEASED)
def test_a_released_module_has_its_names(module):
    imported = importlib.import_module(module)
    assert [name for name in RELEASED[module] if not hasattr(imported, name)] == []


def test_moved_modules_are_attributes_of_the_package():
    program = "import levysketch as ls; print(ls.spelling.parse_g('sqrt') == ls.Sqrt())"
    assert subprocess.check_output([sys.executable, "-c", program], text=True) == "True\n"


def test_the_functions_of_containers_give_what_they_gave():
    frame = pd.DataFrame({"user": [1, 2]}, pd.Index([3, 4], name="id"))
    assert ls.containers.names_in_memory(frame) == ["user"]
    assert ls.containers.names_in_memory([frame]) is ls.containers.names_in_memory(5) is None
    assert ls.containers.index_levels(frame) == ["id"]
    assert ls.containers.get_column(frame, "id").tolist() == [3, 4]
    assert ls.containers.as_result(frame) is frame


def import_graph(package):
    """The modules of `package` that each one imports, at its top or inside a function."""
    paths = {}
    for path in package.rglob("*.py"):
        parts = path.relative_to(package.parent).with_suffix("").parts
        paths[".".join(parts).removesuffix(".__init__")] = path
    graph = {module: set() for module in paths}
    for module, path in paths.items():
        parent = ".".join(path.relative_to(package.parent).parts[:-1])
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Import):
                graph[module].update(alias.name for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                source = importlib.util.resolve_name("." * node.level + (node.module or ""), parent)
                for alias in node.names:
                    submodule = f"{source}.{alias.name}"
                    is_module = submodule in paths or alias.name == "_core"
                    graph[module].add(submodule if is_module else source)
    return graph


def test_there_is_no_import_cycle():
    graphlib.TopologicalSorter(import_graph(Path(ls.__file__).parent)).prepare()


def test_a_cycle_would_be_found(tmp_path):
    package = tmp_path / "package"
    package.mkdir()
    (package / "first.py").write_text("from package import second")
    (package / "second.py").write_text("def late():\n    from .first import name")
    with pytest.raises(graphlib.CycleError):
        graphlib.TopologicalSorter(import_graph(package)).prepare()
