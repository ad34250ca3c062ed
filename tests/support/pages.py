"""The pages of the manual."""

import doctest
import inspect
import re
from pathlib import Path

import levysketch as ls

ROOT = Path(__file__).parent.parent.parent
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").rglob("*.md"))]


def blocks(page):
    return re.findall(r"^```python\n(.*?)^```", page.read_text(encoding="utf-8"), re.M | re.S)


def run_example(documented, **names):
    """Fails if the example in a docstring does not print what it shows."""
    text = inspect.cleandoc(documented.__doc__)
    example = doctest.DocTestParser().get_doctest(text, {"ls": ls, **names}, "docstring", None, 0)
    assert doctest.DocTestRunner().run(example).failed == 0
