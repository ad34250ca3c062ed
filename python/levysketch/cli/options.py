"""How to read data files, as the flags describe it."""

from dataclasses import dataclass


@dataclass(frozen=True)
class ReadOptions:
    """One field for each flag. `None` leaves the matter to be detected."""

    key: tuple[str, ...] = ()
    weight: str | None = None
    key_type: str = "text"
    exact_keys: bool = False
    missing: tuple[str, ...] = ()
    input_format: str | None = None
    encoding: str | None = None
    delimiter: str | None = None
    quoting: str | None = None
    decimal: str | None = None
    header_row: int | None = None
    no_header: bool = False
    first_row: int | None = None
    skip_footer: int | None = None
    ragged: bool = False

    @property
    def columns(self) -> tuple[str, ...]:
        """The key columns, then the weight column if there is one."""
        return self.key if self.weight is None else (*self.key, self.weight)
