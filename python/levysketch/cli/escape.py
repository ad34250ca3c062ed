"""Keeps text from the input from acting on a terminal or a spreadsheet."""

import json
import re
import unicodedata

# Joiners are invisible, but emoji and several scripts are spelled with them.
_JOINERS = "\u200c\u200d"
_SHORT_ESCAPES = {"\t": r"\t", "\n": r"\n", "\r": r"\r"}

_FORMULA = re.compile(r"'*(?:[\t\r\n]|\s*[=+\-@\uff1d\uff0b\uff0d\uff20])")
_NEGATIVE_NUMBER = re.compile(r"-[0-9]+(?:\.[0-9]+)?")


def visible(text: str) -> str:
    """The text with control and invisible characters as backslash escapes."""
    if text.isprintable():
        return text
    return "".join(char if _shows(char) else _escape(char) for char in text)


def visible_json(text: str) -> str:
    """One line of JSON with the same value, and no character that a terminal acts on."""
    if text.isprintable():
        return text
    return "".join(char if _shows(char) else json.dumps(char)[1:-1] for char in text)


def no_formula(text: str) -> str:
    """The text, after an apostrophe if a spreadsheet could take it for a formula.

    Text that is already apostrophes and a formula gains one more, so the change can be undone.
    """
    if _FORMULA.match(text) and not _NEGATIVE_NUMBER.fullmatch(text):
        return "'" + text
    return text


def _shows(char: str) -> bool:
    # Unassigned code points are mostly emoji newer than this Python.
    return char.isprintable() or char in _JOINERS or unicodedata.category(char) == "Cn"


def _escape(char: str) -> str:
    if "\udc80" <= char <= "\udcff":  # Stands for a byte that is not UTF-8.
        return f"\\x{ord(char) - 0xDC00:02x}"
    return _SHORT_ESCAPES.get(char) or char.encode("unicode_escape").decode()
