"""The examples run, and the docs' links lead somewhere."""

import re
import subprocess
import sys

import pytest
from support.pages import BLOCK, PAGES, ROOT


def run(script, folder, *arguments):
    command = [sys.executable, script, *arguments]
    result = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    assert result.returncode == 0, result.stderr
    return result.stdout


def has_examples(page):
    return page.name != "CONTRIBUTING.md" and BLOCK.search(page.read_text(encoding="utf-8"))


@pytest.mark.parametrize("page", list(filter(has_examples, PAGES)), ids=lambda page: page.name)
@pytest.mark.slow
def test_a_page_runs_from_top_to_bottom(page, tmp_path):
    run(ROOT / "tests" / "support" / "pages.py", tmp_path, page)


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(encoding="utf-8"), re.M)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    text = re.sub(r"```.*?```|`[^`]*`", "", page.read_text(encoding="utf-8"), flags=re.S)
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", text):
        target = page.parent / path if path else page
        assert target.exists(), path
        assert not anchor or anchor in anchors(target), anchor


def shares(output):
    """The last two percentages on each line that has two or more."""
    rows = [re.findall(r"([\d.]+)%", line)[-2:] for line in output.splitlines()]
    return [tuple(map(float, row)) for row in rows if len(row) == 2]


@pytest.mark.slow
def test_the_demo(tmp_path):
    balanced, output = run(ROOT / "examples" / "flights.py", tmp_path).split("\n\n", 1)
    carriers = re.findall(r"^\w\w +(\d+) +\S+% +(\d+) +\S+% +(\d+)$", balanced, re.M)
    assert len(carriers) == 16
    assert sum(int(sampled) for _, sampled, _ in carriers) == 10_000
    assert all(flights == recovered for flights, _, recovered in carriers)
    assert output.startswith("336,776 flights, of which 2,512 have no tail number")
    assert len(shares(output)) == 20
    flights = re.findall(r"^\d+ +(EWR|JFK|LGA) +([A-Z]{3}) ", output, re.M)
    assert [origin for origin, _ in flights] == ["EWR"] * 5 + ["JFK"] * 5 + ["LGA"] * 5
    assert len(set(flights)) == 15
    assert all(abs(exact - drawn) < 1.5 for exact, drawn in shares(output))


@pytest.mark.slow
def test_negative_sampling(tmp_path):
    found = shares(run(ROOT / "examples" / "negative_sampling.py", tmp_path))
    assert len(found) == 5
    # Each share, in percent, is within 3.5 standard errors of 2,000 draws.
    assert all(abs(exact - drawn) < 3.5 * (100 * exact / 2000) ** 0.5 for exact, drawn in found)


def test_the_hourly_job(tmp_path):
    output = run(ROOT / "examples" / "hourly_job.py", tmp_path)
    sizes = [int(size) for size in re.findall(r"(\d+) bytes", output)]
    assert len(sizes) == 8
    assert max(sizes) < 1.5 * sizes[0]
    # Each day has pages of its own, and the sample follows them.
    assert re.findall(r"mostly from day (\d)", output) == list("00112233")
