"""Messages that hold their place and the options that they advise as data.

A message is a sequence of parts: perhaps a `Place`, and then clauses. A clause is plain text, or
`Advice` that names options. Python words those as keywords, and the command line as flags:

    InputError(Place("a.csv", 3), "2 fields instead of 3", Advice("pass {ragged=True}"))

    a.csv, row 3: 2 fields instead of 3; pass scan(..., ragged=True)
    a.csv, row 3: 2 fields instead of 3; pass --ragged
"""

from collections.abc import Callable, Iterator, Sequence
from string import Formatter
from typing import NamedTuple, Protocol, TypeAlias

_LONGEST_VALUE = 60
_MOST_NAMES = 60
# Options that the sketch or the call takes. All others are those of `scan`.
_CALL_OPTIONS = {"key", "weight", "by", "time", "half_life", "rows", "columns", "replace"}


class Place(NamedTuple):
    """Where in the input something is. In a text file, the row is the number of a line."""

    file: str
    row: int | None = None
    #: A name, or a number from 1.
    column: str | int | None = None

    def __str__(self) -> str:
        parts = [self.file]
        if self.row is not None:
            parts.append(f"row {self.row}")
        if self.column is not None:
            column = self.column
            parts.append(f"column {quote(column) if isinstance(column, str) else column}")
        return ", ".join(parts)


class Option(NamedTuple):
    """An option by its name in Python, with a value as the user would type it, or ""."""

    name: str
    value: str


#: Writes options that go together, such as `as_keywords`.
Wording: TypeAlias = Callable[[Sequence[Option]], str]


class Advice:
    """A clause that names options, in the fields of a template.

    | field | stands for |
    |---|---|
    | `{delimiter=}` | the option, with the value `values["delimiter"]` if there is one |
    | `{no_header=True, first_row=2}` | these options with these values |
    | `{row}` | `values["row"]`, which is an `Option` or is shown as text |

    Text from the input goes in `values`, never in the template. `in_python` replaces the whole
    clause where Python's remedy is not the keyword of the same name.
    """

    def __init__(self, template: str, *, in_python: str = "", **values: object) -> None:
        self._template = template
        self._in_python = in_python
        self._values = values

    @property
    def options(self) -> list[Option]:
        """The options that it names."""
        return [option for piece in self._pieces() if isinstance(piece, list) for option in piece]

    def worded(self, wording: Wording) -> str:
        """The clause, with its options as `wording` writes them."""
        if self._in_python and wording is as_keywords:
            return self._in_python
        return "".join(p if isinstance(p, str) else wording(p) for p in self._pieces())

    def _pieces(self) -> Iterator[str | list[Option]]:
        for text, field, _, _ in Formatter().parse(self._template):
            yield text
            if field and "=" in field:
                pairs = (option.split("=") for option in field.split(", "))
                yield [Option(name, str(self._values.get(name, value))) for name, value in pairs]
            elif field:
                value = self._values[field]
                yield [value] if isinstance(value, Option) else str(value)


#: A part of a message. Empty text is left out.
Part: TypeAlias = Place | str | Advice


class Note(Protocol):
    """Tells the user something that does not stop the work."""

    def __call__(self, *parts: Part) -> None: ...


class InputError(ValueError):
    """A fault in the input. Its `args` are the parts of its message."""

    def __init__(self, *parts: Part) -> None:
        super().__init__(*parts)

    @property
    def place(self) -> Place | None:
        """Where the fault is."""
        return next((part for part in self.args if isinstance(part, Place)), None)

    @property
    def options(self) -> list[Option]:
        """The options that the message advises."""
        return [option for part in self.args if isinstance(part, Advice) for option in part.options]

    def __str__(self) -> str:
        return worded(self.args, as_keywords)


class UsageError(InputError):
    """Options that contradict each other or the input."""


def worded(parts: Sequence[Part], wording: Wording) -> str:
    """The text of a message."""
    places = (f"{part}: " for part in parts if isinstance(part, Place))
    clauses = (
        part.worded(wording) if isinstance(part, Advice) else part
        for part in parts
        if part and not isinstance(part, Place)
    )
    return "".join(places) + "; ".join(clauses)


def as_keywords(options: Sequence[Option]) -> str:
    """Options as Python takes them: `key=1`, or `scan(..., quoting='none')`."""

    def literal(value: str) -> str:
        return value if value.isdecimal() or value in ("", "True", "N") else repr(value)

    keywords = ", ".join(f"{name}={literal(value)}" for name, value in options)
    return keywords if options[0].name in _CALL_OPTIONS else f"scan(..., {keywords})"


# The core words its advice for Python. This is the same for the command line, by option.
_CORE_ADVICE = {
    "replace": "{problem}: make the sketch with {replace=True}, or pass {totals=True}",
    "k": "{problem}: with {replace=True}, all parts need the same k",
    "half_life": "{problem}: measure times from a nearer origin, or use a longer {half_life=}",
    "seed": "they share their randomness, so either one part is in both, or two parts were made "
    "with one {seed=}; give each part its own {seed=}, or none",
}


def parts_of(error: Exception) -> Sequence[Part]:
    """The message of any error, less the position that the core gives for a row of a batch.

    The core's errors have the attributes `position`, `problem`, `option` and `advice` where those
    apply (`src/python/run.rs`).
    """
    if isinstance(error, InputError):
        return error.args
    problem = getattr(error, "problem", str(error))
    option = getattr(error, "option", None)
    if option is None:
        return [problem]
    text = f"{problem}: {vars(error)['advice']}"
    if option not in _CORE_ADVICE:
        return [text]
    return [Advice(_CORE_ADVICE[option], in_python=text, problem=problem)]


def quote(value: str | bytes) -> str:
    """A value from the input, cut to a length that suits a message."""
    if isinstance(value, bytes):
        value = value[: 4 * (_LONGEST_VALUE + 1)].decode(errors="surrogateescape")
    return f"'{value[:_LONGEST_VALUE]}...'" if len(value) > _LONGEST_VALUE else f"'{value}'"


def listing(names: Sequence[str]) -> str:
    """Column names for a message."""
    shown = ", ".join(map(quote, names[:_MOST_NAMES]))
    more = len(names) - _MOST_NAMES
    return f"{shown} and {more} more" if more > 0 else shown


def counted(n: int, noun: str) -> str:
    """`1 row`, `2 rows`."""
    return f"{n} {noun}" if n == 1 else f"{n} {noun}s"
