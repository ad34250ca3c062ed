"""Errors hold their place and their advice as data, for Python and the command line to word."""

import pickle

import pytest

import levysketch as ls
from levysketch.cli.flags import with_flags
from levysketch.errors import Advice, InputError, Option, Place, parts_of


def test_one_message_has_two_wordings():
    advice = Advice(
        "pass {no_header=True, first_row=}, or {key=} for {name}", first_row=2, name="{}"
    )
    error = InputError(Place("a.csv", 3, "w"), "'{--key}' is odd", advice)
    start = "a.csv, row 3, column 'w': '{--key}' is odd; pass "
    assert str(error) == start + "scan(..., no_header=True, first_row=2), or key= for {}"
    assert with_flags(error.args) == start + "--no-header --first-row 2, or --key for {}"
    copy = pickle.loads(pickle.dumps(error))
    assert copy.place == Place("a.csv", 3, "w")
    assert copy.options == [
        Option("no_header", "True"),
        Option("first_row", "2"),
        Option("key", ""),
    ]


def test_the_core_gives_its_position_and_option_as_data():
    sketch = ls.UniversalSampler(5, half_life=1.0)
    with pytest.raises(ValueError, match="at position 1: the time .* longer half_life$") as caught:
        sketch.update_many(["a", "b"], times=[0.0, 1e20])
    assert (caught.value.position, caught.value.option) == (1, "half_life")
    assert with_flags(parts_of(caught.value)).endswith("use a longer --half-life")


def test_a_row_that_the_core_refuses_has_its_place_in_the_file(cli):
    cli.write("a.csv", "k,t\na,1\n\nb,1e20\n")
    assert cli.error("sample a.csv --key k --time t --half-life 1").startswith("a.csv, row 4: the")


def test_text_that_looks_like_advice_is_left_alone(cli):
    assert "'half_life'" in cli.error("sample --key-type int", stdin=b"half_life")
