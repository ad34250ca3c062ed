"""Results as short HTML tables, for notebooks."""

import html
from collections.abc import Mapping, Sequence
from typing import Any

SHOWN_ROWS = 10
_SHOWN_CHARACTERS = 80


def html_table(title: str, head: Mapping[str, Sequence[Any]], row_count: int) -> str:
    """A table of `row_count` rows, whose first ones are in the columns of `head`."""
    rows = list(zip(*head.values(), strict=True))
    if row_count > len(rows):
        title += f": the first {len(rows)} of {row_count:,} rows"
    body = "".join(_row("td", row) for row in rows)
    # These classes keep Jupyter from typesetting a key such as "$1 or $2" as mathematics.
    return (
        f'<table class="tex2jax_ignore mathjax_ignore"><caption>{html.escape(title)}</caption>'
        f"<thead>{_row('th', list(head))}</thead><tbody>{body}</tbody></table>"
    )


def _row(tag: str, values: Sequence[Any]) -> str:
    cells = (f"<{tag}>{html.escape(_text(value))}</{tag}>" for value in values)
    return f"<tr>{''.join(cells)}</tr>"


def _text(value: Any) -> str:
    text = str(value)
    if len(text) > _SHOWN_CHARACTERS:
        text = text[:_SHOWN_CHARACTERS] + "…"
    return text if text.isprintable() else repr(text)


def figure(number: float) -> str:
    """A measured number, to about six digits."""
    return f"{number:,.0f}" if 1e5 <= abs(number) < 1e15 else f"{number:,.6g}"
