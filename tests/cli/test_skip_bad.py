"""`--skip-bad` skips just the lines that would be errors, in every text format."""

import random

import pytest

import levysketch as ls

REGEX = ["--regex", r"^(?P<k>\w+) (?P<w>\S+)$"]
KW = "--key k --weight w"
ACCESS = '{k} - - [05/Jan/2026:09:00:00 +0000] "GET / HTTP/1.1" 200 {w}'
#: The header, the pattern of a good line, some bad lines, and the flags.
FORMATS = {
    "csv": (["k,w"], "{k},{w}", [b"stray", b"a,1,2", b'"a"b,1', b"a,b", b"\x81\x8d,1"], [KW]),
    "open quote": (["k,w"], "{k},{w}", [b'a,"1'], [KW]),
    "jsonl": ([], '{{"k": "{k}", "w": {w}}}', [b"stray", b'{"k": "a', b"[1]", b"7"], [KW]),
    "regex": ([], "{k} {w}", [b"stray", b"a b", b"\x81\x8d 1"], [KW, REGEX]),
    "access": ([], ACCESS, [b"stray"], ["--key host --weight bytes"]),
}


@pytest.mark.parametrize("blocks", ["small_blocks", None])
@pytest.mark.parametrize("name", FORMATS)
def test_the_result_is_that_of_the_good_lines(cli, request, name, blocks):
    if blocks:
        request.getfixturevalue(blocks)
    header, pattern, strays, flags = FORMATS[name]
    rng = random.Random(1)
    good = [pattern.format(k=f"u{rng.randrange(50)}", w=n + 1) for n in range(1000)]
    lines = [line.encode() for line in header + good]
    cli.write("clean", b"\n".join(lines))
    for place in sorted(rng.sample(range(300, 1002), 30)):
        lines.insert(place, rng.choice(strays))
    cli.write("dirty", b"\n".join(lines))
    first = next(number for number, line in enumerate(lines, 1) if line in strays)

    assert "--skip-bad" in cli.error("sample dirty", *flags)
    for command in ("sample --rows --totals --seed 1", "balance -n 60 --seed 1"):
        expected = cli.ok(command, "clean", *flags).out
        assert cli.ok(command, "dirty --skip-bad", *flags).out == expected
        said = f"dirty, row {first}: skipped 30 bad lines, the first of them here"
        assert cli.notes == f"levysketch: note: {said}\n"


def test_bad_times_and_integer_keys(cli):
    cli.write("a.csv", "k,t\n1,2026-01-05\nx,2026-01-05\n2,soon\n3,2026-01-06\n")
    flags = "a.csv --key k --key-type int --time t --half-life 1d --skip-bad"
    assert cli.totals(flags) == {1: 0.5, 3: 1}
    assert "row 3: skipped 2 bad lines" in cli.notes


def test_a_negative_weight_is_still_an_error(cli):
    assert "negative" in cli.error("sample --skip-bad", KW, stdin=b"k,w\na,-1\n")


def test_a_bad_first_record_and_a_file_of_bad_lines(cli):
    assert cli.totals(cli.write("a.jsonl", 'up\n{"k": 1}\n'), "--key k --skip-bad") == {"1": 1}
    assert cli.totals(cli.write("b.log", "up\n"), REGEX, "--key k --skip-bad") == {}
    assert "skipped 1 bad line" in cli.notes


def test_in_python_the_note_is_a_warning(cli):
    cli.write("a.log", b"took 5ms\n\x81\x8d\ntook 6ms\n")
    with pytest.warns(UserWarning, match="row 2: skipped 1 bad line"):
        rows = ls.balance(ls.scan("a.log", template=True, skip_bad=True), 5, key="template")
    assert rows["line"].to_pylist() == ["took 5ms", "took 6ms"]
