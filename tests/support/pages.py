"""The pages of the manual. `python pages.py PAGE` runs a page's examples in the current folder.

`python` blocks share their names. One that is followed at once by a `text` block must print that
text. In docs/, `sh` blocks must succeed, and `console` blocks must print what they show.
"""

import doctest
import inspect
import io
import os
import re
import shlex
import subprocess
import sys
from contextlib import redirect_stdout
from pathlib import Path

import levysketch as ls

ROOT = Path(__file__).resolve().parents[2]
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(r"^```(python|sh|console)\n(.*?)^```\n(?:\n```text\n(.*?)^```\n)?", re.M | re.S)


def blocks(page):
    found = BLOCK.findall(page.read_text(encoding="utf-8"))
    return [code for kind, code, _ in found if kind == "python"]


def run_example(documented, **names):
    """Fails if the example in a docstring does not print what it shows."""
    text = inspect.cleandoc(documented.__doc__)
    example = doctest.DocTestParser().get_doctest(text, {"ls": ls, **names}, "docstring", None, 0)
    assert doctest.DocTestRunner().run(example).failed == 0


def run_shell(kind, block):
    python = shlex.quote(sys.executable)
    prelude = f'python() {{ {python} "$@"; }}\nlevysketch() {{ python -m levysketch "$@"; }}\n'
    lines = block.splitlines(keepends=True)
    typed = "".join(line[2:] for line in lines if line.startswith("$ "))
    done = subprocess.run(
        ["sh", "-ec", prelude + (block if kind == "sh" else typed)],
        env=os.environ | {"LC_ALL": "C"},
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        encoding="utf-8",
    )
    if kind == "console":
        shown = "".join(line for line in lines if not line.startswith("$ "))
        assert done.stdout == shown, f"{typed}printed:\n{done.stdout}"
    assert (done.returncode == 0) == ("error:" not in block), done.stdout


def run_page(page, names):
    for kind, block, shown in BLOCK.findall(page.read_text(encoding="utf-8")):
        if kind != "python":
            if "docs" in page.parts[-2:] and os.name == "posix":
                run_shell(kind, block)
        elif "levysketch.spark" not in block:  # That needs a session, so the Spark tests run it.
            with redirect_stdout(io.StringIO()) as printed:
                exec(block, names)
            output = printed.getvalue()
            assert not shown or output.split() == shown.split(), f"{block}printed:\n{output}"


if __name__ == "__main__":
    # The examples' functions must be found in `__main__`, to be sent to other processes.
    run_page(Path(sys.argv[1]), globals())
