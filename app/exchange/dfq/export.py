import zlib
from collections.abc import Iterator, Sequence
from typing import Any
from zoneinfo import ZoneInfo

from sqlalchemy import Row

from app.core.errors import BadInput
from app.exchange.dfq import lines
from app.exchange.dfq.characteristics import (
    Characteristic,
    characteristics_of,
    limits_left_out,
    values_of,
)
from app.exchange.dfq.identity import codes_by_age, part_number
from app.exchange.dfq.parts import Part, find_parts, pages_of
from app.exchange.dfq.query import DfqQuery
from app.foundation.database.database import Database
from app.rules.schemas.inspections import Inspection
from app.rules.schemas.masters import Master
from app.standards.masters.store import find_master, get_master


class DfqExport:
    """Refuses a bad query at once; `chunks` then streams the file."""

    def __init__(self, database: Database, query: DfqQuery, zone: ZoneInfo) -> None:
        self._database, self._zone = database, zone
        with database.read() as connection:
            if (latest := find_master(connection, query.master)) is None:
                raise BadInput.at("master", f"there is no master with the code '{query.master}'")
            self._latest, self._codes = latest, codes_by_age(connection)
            self._parts = find_parts(connection, query.as_filter(zone))
        self.inspection_count = sum(part.count for part in self._parts)

    def chunks(self) -> Iterator[bytes]:
        return map(lines.encoded, self._with_values() if self._parts else self._without_values())

    def _with_values(self) -> Iterator[str]:
        described = [
            characteristics_of(part.first.tolerance, [angle.angle for angle in part.first.angles])
            for part in self._parts
        ]
        yield lines.header(sum(map(len, described)))
        # Characteristics are numbered through the whole file.
        index = 1
        for number, (part, characteristics) in enumerate(zip(self._parts, described, strict=True)):
            yield self._heading(number + 1, part) + _descriptions(index, characteristics)
            for page in pages_of(self._database, part):
                yield "".join(self._measurement(index, characteristics, row) for row in page)
            index += len(characteristics)

    def _without_values(self) -> Iterator[str]:
        characteristics = characteristics_of(self._latest.tolerance, [])
        fields = self._identity(self._latest, False, str(self._latest.version))
        fields["K1900"] = "No inspections in this period"
        yield lines.header(len(characteristics)) + lines.keyed(1, fields)
        yield _descriptions(1, characteristics)

    def _heading(self, number: int, part: Part) -> str:
        first = part.first
        with self._database.read() as connection:
            master = get_master(connection, first.master, first.master_version)
        notes = [f"Limits of {_origin_of_limits(first)}", first.instrument_class]
        if left_out := limits_left_out(first.tolerance):
            notes.append(f"also judged by {', '.join(left_out)}")
        notes += [f"times in {self._zone.key}", f"master {master.code}"]
        fields = self._identity(master, first.simulated, _revision(first))
        return lines.keyed(number, fields | {"K1900": lines.spelt_out("; ".join(notes))})

    def _identity(self, master: Master, simulated: bool, revision: str) -> dict[str, object]:
        return {
            "K1001": part_number(master.code, simulated, self._codes),
            "K1002": f"SIMULATED {master.name}" if simulated else master.name,
            "K1004": revision,
        }

    def _measurement(
        self, index: int, characteristics: Sequence[Characteristic], row: Row[*tuple[Any, ...]]
    ) -> str:
        batch = f"#{row.batch}"
        on_each = {
            "K0004": f"{row.measured_at.astimezone(self._zone):%d.%m.%Y/%H:%M:%S}",
            # Cut short or garbled, two lots could become one. The text has the whole name.
            "K0006": batch if lines.survives("K0006", batch) else None,
            "K0014": row.part,
        }
        named = {"lot": row.batch, "part": row.part, "zone": row.zone, "station": row.station}
        notes = [
            f"{'SIMULATED ' if row.simulated else ''}inspection {row.id}: {row.verdict}",
            *(f"{label} {name}" for label, name in named.items() if name),
        ]
        values = values_of(row.average, row.maximum, row.figures)
        on_first = {"K0009": lines.spelt_out("; ".join(notes))}
        return lines.measurement(index, characteristics, values, on_each, on_first)


def _descriptions(first_index: int, characteristics: Sequence[Characteristic]) -> str:
    return "".join(lines.description(*pair) for pair in enumerate(characteristics, first_index))


def _revision(inspection: Inspection) -> str:
    """The same in every export, and different for parts that an import must keep apart."""
    terms = f"{inspection.instrument_class} {_origin_of_limits(inspection)}"
    return f"{inspection.master_version}-{zlib.crc32(terms.encode()):08x}"


def _origin_of_limits(inspection: Inspection) -> str:
    origins = []
    if inspection.tolerance_from == "zone":
        plan = f"plan {inspection.model} version {inspection.plan_version}"
        origins.append(f"zone {inspection.zone} in {plan}")
    if inspection.profile:
        origins.append(f"profile {inspection.profile} version {inspection.profile_version}")
    return ", ".join(origins) or f"master version {inspection.master_version}"
