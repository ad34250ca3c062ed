"""Counts the rows that are skipped, and explains a run that skips them all."""

from collections import Counter

import pyarrow.compute as pc

from levysketch.errors import Advice, Note, Part, Place, counted, quote

from .arrays import first_true
from .options import ReadOptions
from .source import Source
from .updates import Updates

_ROLES = ("key", "weight", "time")


class Skipped:
    """The rows of a run that lack a value which they need."""

    def __init__(self, options: ReadOptions, note: Note) -> None:
        self._options = options
        self._note = note
        #: The rows of the current file, and how many were skipped for the lack of what.
        self._rows = 0
        self._lacking: Counter[str] = Counter()
        #: Whether any row of the run was used, and what was wrong with the first that was not.
        self._any_used = False
        self._cause: list[Part] = []

    def count(self, part: Updates) -> None:
        """Takes in the next rows of the current file."""
        self._rows += len(part)
        usable, left = None, len(part)
        for role, _, values in part.required():
            if values.null_count:
                usable = values.is_valid() if usable is None else pc.and_(usable, values.is_valid())
                self._lacking[role] += left - usable.true_count
                left = usable.true_count
        weights = part.weights
        if self._any_used or not len(part):
            return
        if not left:
            self._cause = self._cause or [self._explain(part)]
        elif (
            weights is None or pc.max(weights if usable is None else weights.filter(usable)).as_py()
        ):
            self._any_used = True
        else:
            self._cause = [f"every weight in column {quote(str(self._options.weight))} is 0"]

    def finish_file(self, source: Source) -> None:
        """Reports on the file that has just been read."""
        reasons = ", ".join(
            f"{n} with a missing {role}" for role in _ROLES if (n := self._lacking[role])
        )
        source.rows = self._rows
        if reasons:
            rows = counted(self._rows, "row")
            self._note(Place(source.name), f"skipped {self._lacking.total()} of {rows}: {reasons}")
        elif not self._rows and not source.is_interval:
            self._note(Place(source.name), "no rows of data")
            options = self._options
            if source.head.strip() and (
                options.first_row or options.header_row or options.skip_footer
            ):
                self._cause = self._cause or [
                    f"no line of {source.name} is left",
                    Advice("lower {header_row=}, {first_row=} or {skip_footer=}"),
                ]
        self._rows, self._lacking = 0, Counter()

    def why_nothing_is_left(self) -> list[Part]:
        """A warning, if the input had rows and none of them can be sampled."""
        if self._any_used or not self._cause:
            return []
        cause, *advice = self._cause
        return [f"every row was skipped, so the result is empty: {cause}", *advice]

    def _explain(self, part: Updates) -> str:
        """Shows a missing value of the column that has the most."""
        what, column, values = max(part.required(), key=lambda one: one.values.null_count)
        index = first_true(values.is_null()) or 0
        value = column.values[index].as_py()
        if (
            value is None
            or not (written := value if isinstance(value, bytes) else str(value)).strip()
        ):
            return f"{column.place(index)}: the {what} is empty; is that the right column?"
        return f"{column.place(index)}: the {what} {quote(written)} stands for a missing value"
