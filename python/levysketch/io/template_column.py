"""The column `template`, which the option of that name adds to a file of any format."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace

import pyarrow as pa

from levysketch.errors import Advice, InputError, Place

from .arrays import decoded, take, templates_of
from .batch import Batch, Column, Positions, Request
from .options import TEMPLATE_COLUMN
from .parallel import map_ahead
from .values.as_text import keys_as_text
from .values.strings import as_string, is_text


def with_templates(batches: Iterable[Batch], request: Request) -> Iterator[Batch]:
    """The batches, with the templates of the column that the options name."""
    return map_ahead(lambda batch: _with_template(batch, request), batches)


def _with_template(batch: Batch, request: Request) -> Batch:
    source = batch.columns[request.options.template_source]
    templates = templates_of(_text(source))
    column = Column(request.file, TEMPLATE_COLUMN, templates, batch.row, missing=source.missing)

    def extended(own: Sequence[Column], values: pa.Array) -> list[Column]:
        if any(other.name == TEMPLATE_COLUMN for other in own):
            raise InputError(
                Place(request.file),
                Advice(
                    "the rows have a column 'template' already; rename it, or make it the {key=} "
                    "and leave out {template=}"
                ),
            )
        return [*own, replace(column, values=values)]

    def taking(own: Callable[[Positions], Sequence[Column]]) -> Callable[..., list[Column]]:
        return lambda positions: extended(own(positions), take(templates, positions))

    return replace(
        batch,
        columns={**batch.columns, TEMPLATE_COLUMN: column},
        whole=batch.whole and extended(batch.whole, templates),
        take=batch.take and taking(batch.take),
    )


def _text(column: Column) -> pa.Array:
    column = replace(column, values=decoded(column.values))
    return as_string(column) if is_text(column.values.type) else keys_as_text(column.values, column)
