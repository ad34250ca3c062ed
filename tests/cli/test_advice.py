"""Every message that names a flag is provoked and then followed, to the right result."""

import ast
import os
import re
from pathlib import Path

import pytest

import levysketch
from levysketch.cli.flags import with_flags
from levysketch.errors import Advice

KW = "--key k --weight w"
NUMBERED = "--no-header --key 1 --weight 2"
DECAY = "--key k --time t --half-life 1d"
A5 = {"a": 5}

#: Part of the message, the input, the flags that provoke it, those that follow it, and the totals.
READING = [
    ("--skip-bad skips such", "k,w\na,5\nstray", KW, f"{KW} --skip-bad", A5),
    ("if this is a raw log, pass", "09:00:00 up", "--key k", "--template", {"<*> up": 1}),
    ("the lines fit --input-format", "Jan  5 09:00:00 a b: c", "--key k", "--key host", {"a": 1}),
    (
        "name their fields with --regex",
        "a 5",
        "--template --by k --input-format lines",
        "--regex (?P<k>a) --key k",
        {"a": 1},
    ),
    (
        "is a format of its own",
        "a",
        "--regex (?P<k>a) --input-format csv",
        "--regex (?P<k>a)",
        {"a": 1},
    ),
    (
        "have a column 'template'",
        "k,template\n1,a",
        "--key k --template --rows",
        "--key template",
        {"a": 1},
    ),
    ("--exact-keys keeps them", "a\n\x1a", "", "--exact-keys", {"a": 1, "\x1a": 1}),
    (
        "; name another with --delimiter",
        "09:00:00,120 INFO a",
        "--no-header --key 3",
        "--no-header --key 3 --delimiter space",
        {"a": 1},
    ),
    ("--weight needs --key", "k,w\na,5", "--weight w", KW, A5),
    ("use --first-row to", "x\na,5", f"{NUMBERED} --header-row 1", f"{NUMBERED} --first-row 2", A5),
    ("or change --input-format", "k,w\na,5", f"{KW} --input-format lines", KW, A5),
    (
        "may be shifted",
        "k w\n1 a 5",
        f"{KW} --delimiter space",
        "--no-header --first-row 2 --key 2 --weight 3",
        A5,
    ),
    ("pass --ragged only if", "k w x\na 1 x\na 2 x\na 2 y z", KW, f"{KW} --ragged", A5),
    ("--quoting none to keep", 'k\tw\tx\na\t2\t"\na\t3\t"', KW, f"{KW} --quoting none", A5),
    ("--ragged to take absent", "k,w,x\na,1,x\na,2,x\na,2", KW, f"{KW} --ragged", A5),
    ("--skip-footer N if", "k,w\na,2\na,3\nend", KW, f"{KW} --skip-footer 1", A5),
    ("--ragged to ignore", "k,w\na,1\na,2\na,2,x", KW, f"{KW} --ragged", A5),
    ("as in --delimiter tab", "k\na,b", "--key k", "--key k --delimiter tab", {"a,b": 1}),
    ("such as cp1250", "Ян".encode("cp1251"), "", "--encoding cp1251", {"Ян": 1}),
    (
        "such as cp1250",
        "Ян\na".encode("cp1251"),
        "--key Ян",
        "--key Ян --encoding cp1251",
        {"a": 1},
    ),
    (
        "); name the file's encoding with --encoding",
        "Ё",
        "--encoding cp1252",
        "--encoding utf-8",
        {"Ё": 1},
    ),
    ("if that is wrong", "Dvořák".encode("cp1250"), "", "--encoding cp1250", {"Dvořák": 1}),
    ("text after all", b"k,x\na,\1\2\3\xff", "--key k", "--key k --input-format csv", {"a": 1}),
    ("is the header, pass", "x,1\nk,w\na,5", KW, f"{KW} --header-row 2", A5),
    (
        "may be the header; choose with --header-row",
        "k,x,,\nk,a,b,c\na,1,2,3",
        "--key k",
        "--key k --header-row 2",
        {"a": 1},
    ),
    ("if there is none, pass", "x,y", "--key day", "--key day --no-header", {"mon": 1}),
    ("if the row is data", "a,2\na,3", "--key a --weight 2", NUMBERED, A5),
    ("if the file has no header, or", "1,2\n1,3", "--key 1 --weight 2", NUMBERED, {"1": 5}),
    ("looks like data", "1,2\na,5", "--key 1 --weight 2", "--key 1 --weight 2 --header-row 1", A5),
    (
        "--no-header --delimiter space",
        "a 2\na 3",
        "--key 1",
        "--key 1 --no-header --delimiter space",
        {"a": 2},
    ),
    (
        "pass --no-header and",
        '::1 - - [05/Jan/2026:09:00:00 +0000] "GET /" 200 5 "a; \\"b\\", c"',
        "--key 1",
        "--key 1 --no-header",
        {"::1": 1},
    ),
    ("name the delimiter with", "k:w\na:5", KW, f"{KW} --delimiter :", A5),
    (
        "'k' is a header, name it with --key; if it is a key, pass --input-format lines",
        "k\na",
        "--input-format csv",
        "--input-format lines",
        {"k": 1, "a": 1},
    ),
    (
        "that are not data",
        'x\n[{"k": "a",\n"w": 5}]\nx',
        f"{KW} --input-format json",
        f"{KW} --input-format json --first-row 2 --skip-footer 1",
        A5,
    ),
    ("for binary keys", b"\xff", "", "--key-type bytes", {"0xff": 1}),
    ("is not an integer; use --key-type text", "a", "--key-type int", "--key-type text", {"a": 1}),
    ("beyond 64 bits", "9" * 20, "--key-type int", "--key-type text", {"9" * 20: 1}),
    ("--exact-keys leaves", " a", "", "--exact-keys", {" a": 1}),
    ("int makes them one", "7.0", "", "--key-type int", {7: 1}),
    ("pick one by number", "k,k\na,5", "--key k", f"{NUMBERED} --first-row 2", A5),
    ("are numbered from 1", "a,5", f"{KW} --no-header", NUMBERED, A5),
    ("keeps it", "k\n---", "--key k", "--key k --first-row 2", {"---": 1}),
    ("; choose with --delimiter", "a;2,5\na;2,5", NUMBERED, f"{NUMBERED} --delimiter ;", A5),
    (
        "to divide it",
        "a b",
        "--no-header --key 1",
        "--no-header --key 1 --delimiter space",
        {"a": 1},
    ),
    (
        "pass --key too",
        "k,t\na,1",
        "--time t --half-life 1",
        "--time t --half-life 1 --key k",
        {"a": 1},
    ),
    ("choose a column with --key, or confirm", "k,w\na,5", "", "--key k", {"a": 1}),
    ("repeat --key", "k,w\na,5", "--key k,w", "--key k --key w", {("a", "5"): 1}),
    (": choose a column with --key", '{"k": "a"}', "--input-format jsonl", "--key k", {"a": 1}),
    ("are ordinary characters", 'k,w,x\na,5,"', KW, f"{KW} --quoting none", A5),
    ("--quoting backslash", 'k,w,x\na,5,"\\"x"', KW, f"{KW} --quoting backslash", A5),
    ("lower --header-row", "k,w\na,5", f"{KW} --first-row 9", f"{KW} --first-row 2", A5),
    ("1 to leave it out", "k,w\na,5\nTotal,9", KW, f"{KW} --skip-footer 1", A5),
    (
        "if the row is a total",
        "k,w" + "\na,1" * 10 + "\nAll,10",
        KW,
        f"{KW} --skip-footer 1",
        {"a": 10},
    ),
    ("0 keeps it", "k,w\na,2\na,3\nSum,5", KW, f"{KW} --skip-footer 0", {"a": 5, "Sum": 5}),
    ("a missing weight, name", "k,w\na,5\nb,-", KW, f"{KW} --missing -", A5),
    ("data starts lower", "k,w\n,kB\na,5", KW, f"{KW} --first-row 3", A5),
    (" with --decimal point and ", "k;w\na;5,000", KW, f"{KW} --decimal comma", A5),
    ("comma; pass one", "k;w\na;5.000", KW, f"{KW} --decimal point", A5),
    ("divides thousands", "k\tw\na\t5.000", KW, f"{KW} --decimal comma", {"a": 5000}),
    (
        "not a number with --decimal",
        "k;w\na;5,0",
        f"{KW} --decimal point",
        f"{KW} --decimal comma",
        A5,
    ),
    ("needs both --time", "k,t\na,2026-01-05", "--key k --time t", DECAY, {"a": 1}),
    ("a missing time, name", "k,t\na,2026-01-05\nb,?", DECAY, f"{DECAY} --missing ?", {"a": 1}),
    ("needs a unit", "k,t\na,2026-01-05", DECAY[:-1], DECAY, {"a": 1}),
    (
        "strftime codes as --time-format",
        "k,t\na,1/2/2026\na,2/2/2026",
        DECAY,
        f"{DECAY} --time-format %d/%m/%Y",
        {"a": 1.5},
    ),
    (
        "pass --time-format",
        "k,t\na,20260131\na,20260201",
        DECAY,
        f"{DECAY} --time-format %Y%m%d",
        {"a": 1.5},
    ),
    (
        "all have one unit",
        "k,t\na,99956800000\na,100043200000",
        DECAY,
        f"{DECAY} --time-format ms",
        {"a": 1.5},
    ),
    (
        "with a second --time",
        "k,t,z\na,[05/Jan/2026:00:00:00,+1200]\na,[05/Jan/2026:00:00:00,-1200]",
        DECAY,
        f"{DECAY} --time z",
        {"a": 1.5},
    ),
    ("a spreadsheet's days", "k,t\na,46027\na,46028", DECAY, DECAY[:-1], {"a": 1.5}),
    (
        "use a longer --half-life",
        "k,t\na,1e20",
        "--key k --time t --half-life 1",
        "--key k --time t --half-life 1e10",
        {"a": 1},
    ),
    ("leave out --at", "a", "--at now", "", {"a": 1}),
    (
        "--at must be ",
        "k,t\na,2026-01-05",
        f"{DECAY} --at noon",
        f"{DECAY} --at 2026-01-06",
        {"a": 0.5},
    ),
    (
        "--at must not be before",
        "k,t\na,2026-01-05",
        f"{DECAY} --at 2026-01-04",
        f"{DECAY} --at 2026-01-06",
        {"a": 0.5},
    ),
]


@pytest.mark.parametrize(("said", "content", "flags", "followed", "totals"), READING)
def test_advice_on_reading(cli, said, content, flags, followed, totals):
    os.mkdir("day=mon")
    name = cli.write("day=mon/a", content)
    assert said in cli.run("sample", name, flags).err
    assert cli.totals(name, followed) == pytest.approx(totals)


MAKE = "sketch a.csv --key k -o 1.lsk"
MORE = "sketch a.csv --key k -o 2.lsk"
BOTH = "sample 1.lsk 2.lsk"
TWICE = "sample 1.lsk a.csv --totals --key k"
TIMED = "--time t --half-life 1"
KEY, TOTAL, ONE = "key\n7\n", "key,total,inclusion\n7,1,1\n", "Linear(),1,1,1,0.95\n"
ESTIMATE, ROOTS = "estimate 1.lsk -g linear", "estimate 1.lsk -g sqrt"

#: Part of the message, the commands that provoke it, those that follow it, and the output's end.
COMMANDS = [
    ("leave out -g until", f"{MAKE} {TIMED} -g log", f"{MAKE} {TIMED}; sample 1.lsk -g log", KEY),
    (
        "an estimate needs -k",
        "estimate a.csv --key k -k 2",
        "estimate a.csv --key k -k 3 -g linear --totals",
        ONE,
    ),
    (
        "with --seed alone",
        f"{MAKE} --seed 1",
        f"{MAKE} --seed 1 --hash-seed 0; {MORE}; {BOTH}",
        KEY,
    ),
    (
        "--seed other than",
        f"{MAKE} --seed 1 --hash-seed 0",
        f"{MORE} --seed 2 --hash-seed 0; {BOTH}",
        KEY,
    ),
    (
        "leave out --replace",
        "sample a.csv --key k --totals --replace",
        "sample a.csv --key k --totals",
        TOTAL,
    ),
    ("made without -g, or", f"{MAKE} -g sqrt; {ROOTS}", f"{MAKE}; {ROOTS}", "0.95\n"),
    (
        "or pass --totals",
        f"{MAKE}; {ESTIMATE} --match 7",
        f"{ESTIMATE} --match 7 a.csv --key k --totals",
        ONE,
    ),
    ("--replace, unlike", f"{MAKE} --replace; {TWICE}", f"{MAKE}; {TWICE}", TOTAL),
    ("pass --by only if", f"{MAKE} --by t; {TWICE}", f"{TWICE} --by t", "1,7,1,1\n"),
    (
        "adds no columns",
        "sample a.csv --format lines --totals",
        "sample a.csv --key k --format lines",
        "7,1\n",
    ),
    (
        "as columns; choose another --format",
        f"{MAKE} --rows; sample 1.lsk --format lines",
        "sample 1.lsk --format csv",
        "7,1\n",
    ),
    (
        "has no lines; choose another --format",
        "sample a.csv --key k -o a.parquet; sample a.parquet --key key --format lines",
        "sample a.parquet --key key --format csv",
        KEY,
    ),
    (
        "a table has no template of its own",
        "sample a.csv --key k -o a.parquet; sample a.parquet --template",
        "sample a.parquet --template --key key",
        "<*>\n",
    ),
    ("--time only if", f"{MAKE} {TIMED}; {TWICE}", f"{TWICE} --time t", TOTAL),
    ("that it was made with", f"{MAKE} --key-type int; {TWICE}", f"{TWICE} --key-type int", TOTAL),
    ("sketch; leave out -k", f"{MAKE}; {ROOTS} -k 5", ROOTS, "0.95\n"),
    ("needs a sketch made with -k", f"{MAKE} -k 2; {ROOTS}", f"{MAKE} -k 3; {ROOTS}", "0.95\n"),
    ("name its files as well", f"{MAKE}; sample 1.lsk --totals", TWICE, TOTAL),
    ("leave out --seed and", f"{MAKE}; sample 1.lsk --seed 1", "sample 1.lsk", KEY),
    ("leave out --half-life", f"{MAKE}; sample 1.lsk --half-life 1", "sample 1.lsk", KEY),
    ("leave out --key, --by", f"{MAKE}; sample 1.lsk --by t", "sample 1.lsk", KEY),
    (
        "was made without --rows",
        f"{MAKE}; sample 1.lsk --rows",
        f"{MAKE} --rows; sample 1.lsk --rows",
        "k,t\n7,1\n",
    ),
    ("was made with -k", f"{MAKE} -k 1; sample 1.lsk -k 2", f"{MAKE} -k 2; sample 1.lsk -k 2", KEY),
    (
        "was made without --replace",
        f"{MAKE}; sample 1.lsk --replace",
        f"{MAKE} --replace; sample 1.lsk --replace -k 1",
        KEY,
    ),
    (
        "leave out -g here",
        f"{MAKE} -g sqrt; sample 1.lsk -g log",
        f"{MAKE}; sample 1.lsk -g log",
        KEY,
    ),
    ("leave out --rows", "sample a.csv a.json --key k --rows", "sample a.csv a.json --key k", KEY),
    (
        "its own --seed, or none",
        f"{MAKE} --seed 1; {MORE} --seed 1; {BOTH}",
        f"{MAKE}; {MORE}; {BOTH}",
        KEY,
    ),
    (
        "all parts need the same k",
        f"{MAKE} --replace -k 1; {MORE} --replace -k 2; {BOTH}",
        f"{MORE} --replace -k 1; {BOTH}",
        KEY,
    ),
    (
        "the same --hash-seed",
        f"{MAKE}; {MORE} --hash-seed 1; {BOTH}",
        f"{MAKE} --hash-seed 1; {BOTH}",
        KEY,
    ),
    (
        "the same --half-life",
        f"{MAKE} {TIMED}; {MORE} {TIMED}0; {BOTH}",
        f"{MORE} {TIMED}; {BOTH}",
        KEY,
    ),
    ("the same --key and", f"{MAKE}; {MORE} --key-type int; {BOTH}", f"{MORE}; {BOTH}", KEY),
    (
        "the same --by",
        f"{MAKE} --by t; {MORE} --by t --by k; {BOTH}",
        f"{MORE} --by t; {BOTH}",
        "1,7\n",
    ),
    *(
        (
            f"only one was made with {flags.split()[0]}",
            f"{MAKE}; {MORE} {flags}; {BOTH}",
            f"{MORE}; {BOTH}",
            KEY,
        )
        for flags in ("--replace", "-g log", "--rows", "--by t", "--half-life 1 --time t")
    ),
    (
        "pass --rows too",
        "sample a.csv --key k --columns t",
        "sample a.csv --key k --columns t --rows",
        "t\n1\n",
    ),
    (
        "totals of keys; pass --key",
        "sample a.csv --rows --by t -g log",
        "sample a.csv --rows --by t -g log --key k",
        "7,1\n",
    ),
    (
        ".csv, or pass --format",
        "sample a.csv --key k -o out",
        "sample a.csv --key k -o out --format csv; sample out --key key",
        KEY,
    ),
    (
        "leave out --format ",
        "sample a.csv --key k -o b.csv --format json",
        "sample a.csv --key k -o b.csv; sample b.csv --key key",
        KEY,
    ),
    (
        "elsewhere with -o",
        "sample a.csv --key k -o a.csv",
        "sample a.csv --key k -o b.csv; sample a.csv --key k",
        KEY,
    ),
    (
        "--verbatim or --format jsonl",
        "sample odd.json --key k --format csv",
        "sample odd.json --key k --verbatim",
        "\n=1\n",
    ),
    (
        "--format csv keeps it",
        "sample odd.json --key k --rows --format json",
        "sample odd.json --key k --rows",
        ",-inf\n",
    ),
    (
        "name its column with --weight",
        "balance a.csv --key k --total 5",
        "balance a.csv --key k --total 5 --weight t",
        "7,1,1\n",
    ),
    (
        "another name with --count-column",
        "balance a.csv --key k -n 1 --count-column t",
        "balance a.csv --key k -n 1 --no-count-column",
        "k,t\n7,1\n",
    ),
    (
        "a -g other than distinct",
        f"{MAKE} -g log; {MORE}; overlap 1.lsk 2.lsk",
        f"{MAKE} -g distinct; overlap 1.lsk 2.lsk",
        "jaccard,1,1,1,0.95\n",
    ),
    (
        "so all its groups are taken together",
        f"{MAKE} --by t; {MORE}; overlap 1.lsk 2.lsk",
        "overlap 1.lsk 2.lsk",
        "jaccard,1,1,1,0.95\n",
    ),
    ("name a file with -o", "sketch a.csv --key k -o -", f"{MAKE}; sample 1.lsk", KEY),
    ("-o needs the name", "sketch a.csv --key k -o .", f"{MAKE}; sample 1.lsk", KEY),
    ("or change -o", "sketch a.csv --key k -o a.csv", f"{MAKE}; sample 1.lsk", KEY),
]


@pytest.mark.parametrize(("said", "provoking", "following", "ending"), COMMANDS)
def test_advice_on_commands(cli, said, provoking, following, ending):
    cli.write("a.csv", "k,t\n7,1\n")
    cli.write("a.json", '{"k": 7}')
    cli.write("odd.json", '{"k": "=1", "loss": -Infinity}')
    assert said in [cli.run(line, terminal=True) for line in provoking.split(";")][-1].err
    assert [cli.ok(line) for line in following.split(";")][-1].out.endswith(ending)


NO_MEMORY = "try a smaller -k"


def test_advice_on_memory(cli, monkeypatch):
    class Limited(levysketch.Sampler):
        def __new__(cls, g, k, **how):
            if k > 100:
                raise MemoryError
            return super().__new__(cls, g, k, **how)

    monkeypatch.setattr(levysketch, "Sampler", Limited)
    assert NO_MEMORY in cli.error("sample -k 101", stdin=b"a")
    assert cli.keys("-k 100", stdin=b"a") == ["a"]


HELP = ("examples.py", "flag_groups.py")


def messages():
    """The strings in the source that name a flag, or an option in a template, amid other words."""
    package = Path(levysketch.__file__).parent
    for path in (*package.glob("cli/*.py"), *package.glob("io/**/*.py"), package / "errors.py"):
        nodes = [] if path.name in HELP else [ast.parse(path.read_text(encoding="utf-8"))]
        while nodes:
            node = nodes.pop()
            is_docstring = isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)
            if is_docstring:
                continue
            nodes += ast.iter_child_nodes(node)
            text = node.value if isinstance(node, ast.Constant) else None
            if not isinstance(text, str):
                continue
            # What a template's values stand for is unknown here, so they divide it.
            is_template = re.search(r"\{\w+=", text)
            for piece in re.split(r"\{\w+\}", text) if is_template else [text]:
                piece = with_flags([Advice(piece)]) if is_template else piece
                if " " in piece and re.search(r"(^| )-(-\w|[gko]\b)", piece):
                    yield piece


def test_no_advice_is_left_untested():
    # These report a contradiction in the data, or point to the help.
    not_advice = {" was read with --decimal", " --help)", "--totals does not apply to "}
    # Tests of their own provoke these.
    not_advice.add("pick other columns with --columns")
    not_advice.add("its zstd window is over 128 MiB; pipe it through `zstd -dc --long=31`")
    said = [case[0] for case in READING + COMMANDS] + [NO_MEMORY]
    found = set(messages()) - not_advice
    found = {text for text in found if not re.search("--every|each interval", text)}  # test_live.py
    assert len(found) > 70
    assert {text for text in found if not any(s in text or text in s for s in said)} == set()


@pytest.mark.parametrize(
    ("content", "flags", "cause"),
    [
        ("k,w\n,1\n,2\n", KW, "row 2, column 'k': the key is empty"),
        ("k,w\na,NA\nb,NA\n", KW, "column 'w': the weight 'NA' stands for a missing value"),
        ('{"k": "a", "w": null}', KW, "column 'w': the weight is empty"),
        ("k,w\na,0\n", KW, "every weight in column 'w' is 0"),
        ("k,t\na,\n", DECAY, "the time is empty"),
        ("a\n", "--skip-footer 1", "--skip-footer"),
    ],
)
def test_skipping_every_row_is_not_kept_quiet(cli, content, flags, cause):
    (warning,) = cli.ok("sample -q --totals", flags, stdin=content.encode()).err.splitlines()
    assert warning.startswith("levysketch: warning: every row was skipped")
    assert cause in warning


def test_one_empty_file_among_others_is_no_cause_for_a_warning(cli):
    assert cli.ok("sample -q -", cli.write("a", "k,w\n,1\n"), KW, stdin=b"k,w\na,1").err == ""
