"""A series is all rows that agree in the columns whose values recur: colour, zone, verdict...

One index on a key made of those columns serves every combination of filters on them.
"""

from collections.abc import Sequence
from dataclasses import dataclass

from sqlalchemy import Index, text


@dataclass(frozen=True)
class SeriesKey:
    """Reads like '|0SILVER|1|2line-1|31|4'. Changing it takes a migration of its index."""

    names: Sequence[str]
    flags: Sequence[str]
    numbers: Sequence[str] = ()
    # Sums of bits. A filter on one names a bit, and matches every sum that has it.
    masks: Sequence[str] = ()

    @property
    def columns(self) -> tuple[str, ...]:
        return (*self.names, *self.numbers, *self.masks, *self.flags)

    @property
    def sql(self) -> str:
        values = [f"coalesce({name}, '')" for name in self.names]
        values += [f"CAST({number} AS TEXT)" for number in self.numbers]
        values += [f"CAST(coalesce({mask}, 0) AS TEXT)" for mask in self.masks]
        values += [f"CAST(CAST({flag} AS INTEGER) AS TEXT)" for flag in self.flags]
        # Bracketed as PostgreSQL reports it, so that Alembic can compare the two.
        key = "'|0'"
        for place, value in enumerate(values, 1):
            key = f"(({key} || {value}) || '|{place}')"
        return key

    def index(self, name: str, row_id: str = "id") -> Index:
        return Index(name, text(self.sql), "measured_at", row_id)

    def piece(self, column: str, value: object) -> str:
        """What each key with this value contains. Others may too, when a name has a bar in it."""
        place = self.columns.index(column)
        written = int(bool(value)) if column in self.flags else value
        return f"|{place}{written}|{place + 1}"

    def has_bit(self, key: str, column: str, bit: int) -> bool:
        """Counted from the end, where no name with a bar in it can get in the way."""
        field = key.split("|")[self.columns.index(column) - len(self.columns) - 1]
        return bool(int(field[1:]) & bit)
