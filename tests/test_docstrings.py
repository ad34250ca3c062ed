"""Every public class and function says what it takes and returns, with an example that runs."""

import inspect

import pytest
from support.pages import ROOT, run_example

import levysketch as ls
import levysketch.dask
import levysketch.spark

TOP_LEVEL = {name: getattr(ls, name) for name in ls.__all__ if callable(getattr(ls, name))}
for module in (ls.dask, ls.spark):
    TOP_LEVEL |= {
        f"{module.__name__}.{name}": getattr(module, name) for name in ("sketch", "recount")
    }


def members():
    """The methods and properties of the public classes, each once however often it is inherited."""
    found = {}
    for cls in filter(inspect.isclass, TOP_LEVEL.values()):
        for base in cls.__mro__:
            for name, member in vars(base).items():
                member = getattr(member, "fget", None) or getattr(member, "_compute", member)
                is_ours = base.__module__.startswith("levysketch")
                if is_ours and not name.startswith("_") and callable(member):
                    found[f"{base.__name__}.{name}"] = member
    return found


PUBLIC = TOP_LEVEL | members()


@pytest.mark.parametrize("name", [name for name in PUBLIC if "spark" not in name])
def test_examples(name, tmp_path, monkeypatch):
    """Spark's examples need a session, so the Spark tests run those."""
    monkeypatch.chdir(tmp_path)
    assert ">>>" in PUBLIC[name].__doc__ or name not in TOP_LEVEL
    run_example(PUBLIC[name])


@pytest.mark.parametrize("name", PUBLIC)
def test_arguments_are_described_and_results_have_real_types(name):
    item = PUBLIC[name]
    signature = inspect.signature(item)
    assert signature.return_annotation != "Any"
    if name in ("Sample", "GroupedSample", "GroupedEstimate", "Scan"):  # Only calls make these.
        return
    for argument in signature.parameters.values():
        if argument.name != "self" and argument.kind not in (
            argument.VAR_POSITIONAL,
            argument.VAR_KEYWORD,
        ):
            assert f"{argument.name}: " in item.__doc__ or f"`{argument.name}`" in item.__doc__


def test_the_reference_lists_every_public_name():
    listed = "".join(
        page.read_text(encoding="utf-8") for page in (ROOT / "docs" / "reference").iterdir()
    )
    for name in TOP_LEVEL:
        assert f"::: levysketch.{name.removeprefix('levysketch.')}\n" in listed
