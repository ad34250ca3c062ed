"""The faults that the CSV tokenizer finds, in words."""

from levysketch import _core
from levysketch.errors import Advice, InputError, Place, counted

from ..bad_lines import SKIP_ADVICE
from .blocks import ROW_LIMIT_TEXT, Block
from .layout import Layout


def bad_quote(fault: _core.TextFault, block: Block, file: str, *, at_end: bool) -> InputError:
    """The error for quotes that do not enclose a field. `at_end` says that the file has ended."""
    advice = Advice("if quotes are ordinary characters in this file, pass {quoting=none}")
    if fault.kind == "TextAfterEscapedQuote":
        advice = Advice('if the file writes a quote as \\", pass {quoting=backslash}')
    if fault.kind != "OpenQuote":
        problem = "text follows the closing quote of a field"
    elif at_end:
        problem = "a quote opens here and never closes"
    else:
        problem = f"a quote opens here and does not close within the limit of {ROW_LIMIT_TEXT}"
    where = Place(file, block.row + fault.line, fault.column + 1)
    return InputError(where, problem, advice, SKIP_ADVICE)


def bad_row(fault: _core.TextFault, block: Block, layout: Layout, file: str) -> InputError:
    """The error for a row that does not fit the layout."""
    row = block.row + fault.line
    if fault.kind == "JoinedLines":
        return InputError(
            Place(file, row),
            f"quotes join rows {row} to {row + fault.number - 1}, though each is complete",
            Advice("pass {quoting=none} to keep them apart, or {quoting=double} to join them"),
        )
    problem = f"{counted(fault.column, 'field')} instead of {layout.width}"
    return InputError(Place(file, row), problem, _width_advice(fault.column, layout), SKIP_ADVICE)


def _width_advice(found: int, layout: Layout) -> Advice:
    if not layout.lines_up and layout.width > 1:
        return misfit(layout)
    if layout.dialect.delimiter == " ":
        return Advice(
            "between spaces, a value that is empty or holds a space must be in quotes; "
            "pass {ragged=True} only if the wanted columns come before any such value"
        )
    if found < layout.width:
        return Advice(
            "pass {ragged=True} to take absent fields as empty, "
            "or {skip_footer=N} if the last N lines are not data"
        )
    if layout.width == 1:
        return Advice("if each line is one value, name another delimiter, as in {delimiter=tab}")
    return Advice(
        "a value that holds the delimiter must be in quotes, "
        "or pass {ragged=True} to ignore extra fields"
    )


def misfit(layout: Layout, opening: str = "") -> Advice:
    """What to do about rows that all have another width than their header."""
    return Advice(
        opening + "the rows differ from the header in width, so the names may be shifted; to be "
        "sure, number the columns from 1, with {no_header=True, first_row=}",
        first_row=layout.first_row,
    )
