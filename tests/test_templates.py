"""The rule for templates, which can never change, and the columns that `ls.template` takes."""

import calendar
import json
import random
import re
from pathlib import Path

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import levysketch as ls

GOLDEN = Path(__file__).parent / "golden" / "v3" / "templates.json"
NAMES = [*calendar.day_name, *calendar.month_name[1:]]
SEPARATOR = r"""[\x00-\x20"'(),:;<=>\[\]{|}]"""
WORD = rf"(?:(?!{SEPARATOR})[\x00-\x7f])+"


def is_variable(word):
    before, after = word.string[: word.start()], word.string[word.end() :]
    if re.search(r"[0-9/\\@]", word[0]) or word[0] in NAMES + [name[:3] for name in NAMES]:
        return True
    in_address = re.search(r"[0-9A-Fa-f:]:\Z", before) or re.match(":[0-9A-Fa-f:]", after)
    return bool(re.fullmatch("[A-Fa-f]+", word[0]) and (len(word[0]) >= 8 or in_address))


def naive_template(text):
    """The rule as docs/logs.md states it."""
    text = text.strip(" \t\n\r\x0c")
    constants, done = [], 0
    for word in filter(is_variable, re.finditer(WORD, text)):
        between = text[done : word.start()]
        if not (done and re.fullmatch(f"{SEPARATOR}*", between)):
            constants.append(between)
        done = word.end()
    constants.append(text[done:])
    return "<*>".join(re.sub(r"\A +| +\Z", " ", constant) for constant in constants)


def test_the_rule_has_not_changed():
    pinned = json.loads(GOLDEN.read_text(encoding="utf-8"))
    assert ls.template(list(pinned)) == list(pinned.values())
    assert list(map(naive_template, pinned)) == list(pinned.values())


def test_random_text_has_the_template_of_the_naive_rule():
    rng = random.Random(1)
    pieces = [*'  :.,=-_/\\@[("\t\0|a7é日', "face", "deadbeef", "Jan", "May", "Sunday", "x" * 70]
    pieces += ["   ", "error", "Mars", "fe", "::", " " * 66]
    texts = ["".join(rng.choices(pieces, k=rng.randrange(40))) for _ in range(5000)]
    assert ls.template(texts) == list(map(naive_template, texts))
    assert sum("<*>" in template for template in ls.template(texts)) > 4000


TEXTS = ["took 5ms", None, "", "user 7 left"]
TEMPLATES = ["took <*>", None, "", "user <*> left"]


@pytest.mark.parametrize(
    "kind", [pa.string(), pa.large_string(), pa.string_view(), pa.dictionary("int8", "string")]
)
def test_arrow_columns(kind):
    column = pa.array(["x", *TEXTS], kind)[1:]
    assert ls.template(column).to_pylist() == TEMPLATES
    assert ls.template(pa.chunked_array([column, column])).to_pylist() == 2 * TEMPLATES


@pytest.mark.parametrize("dtype", [object, "string", "category", pd.ArrowDtype(pa.string())])
def test_a_pandas_column_keeps_its_index(dtype):
    found = ls.template(pd.Series(TEXTS, list("wxyz"), dtype, "message"))
    assert found.dropna().to_dict() == {"w": "took <*>", "y": "", "z": "user <*> left"}
    assert found.name == "message"


def test_other_containers():
    assert ls.template(pl.Series(TEXTS)).to_list() == TEMPLATES
    assert ls.template(np.array(TEXTS, object)).tolist() == TEMPLATES
    assert ls.template(iter(TEXTS)) == TEMPLATES
    assert ls.template("\ud800 1") == "\ud800 <*>"
    assert ls.template([]) == []


@pytest.mark.parametrize("texts", [5, b"a", [5], pa.array([5]), pd.DataFrame({"a": ["b"]})])
def test_only_text_has_a_template(texts):
    with pytest.raises(TypeError, match="template takes"):
        ls.template(texts)
