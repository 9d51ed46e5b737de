"""One chunk of stored inspections under a proposal: in bulk where that is certain."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray
from sqlalchemy import Connection, Row, Select, select, type_coerce
from sqlalchemy.types import NullType

from app.records.inspections.packing import BATCH_LAB, figure_rows, unpack_document
from app.records.inspections.store import with_reading_from_row
from app.records.inspections.tables import inspections
from app.records.replay.bulk import BulkVerdicts, StoredReadings, judge_in_bulk
from app.records.replay.pinned import PinnedVersions
from app.rules.schemas.masters import Master
from app.scoring.compare import judged_rows
from app.scoring.limits import METAMERISM_LIGHTS, needs_more_than_lab
from app.scoring.reading import Reading
from app.scoring.result import Verdict
from app.scoring.score import reading_of_class
from app.scoring.tolerance import Tolerance
from app.standards.masters.changes import with_readings

VERDICTS = (Verdict.PASS, Verdict.FAIL, Verdict.INVALID)
_CODES: dict[str, int] = {verdict: code for code, verdict in enumerate(VERDICTS)}
# Rows that agree in these were judged against one reading, under one tolerance.
_GROUP = ("master", "master_version", "instrument_class", "profile", "profile_version")
_COLUMNS = (*_GROUP, "id", "verdict", "marginal", "figures")
_FIGURES, _DOCUMENT, _SPECTRA = range(len(_COLUMNS) - 1, len(_COLUMNS) + 2)
# Under a proposed reading each row may keep limits of its own, which these tell apart.
_OWN_LIMITS = ("tolerance_from", "model", "plan_version", "zone")


@dataclass(frozen=True, eq=False)
class Verdicts:
    """`codes` index VERDICTS."""

    codes: NDArray[np.int64]
    marginal: NDArray[np.bool_]


@dataclass(frozen=True, eq=False)
class Rescored:
    """`average` and `maximum` are NaN where it would be invalid."""

    ids: NDArray[np.int64]
    before: Verdicts
    after: Verdicts
    average: NDArray[np.float64]
    maximum: NDArray[np.float64]


class Rescorer:
    """With `readings`, `tolerance` replaces the master's own only, and other limits stay."""

    def __init__(
        self, connection: Connection, tolerance: Tolerance | None, readings: Sequence[Reading] = ()
    ) -> None:
        self._connection = connection
        self._tolerance, self._readings = tolerance, readings
        self._versions = PinnedVersions(connection)
        self._masters: dict[int, Master] = {}
        limits = tolerance.limits if tolerance else []
        self._needs_spectra = bool(readings) or any(x.quantity in METAMERISM_LIGHTS for x in limits)
        self._needs_documents = bool(readings) or any(map(needs_more_than_lab, limits))

    def selection(self) -> Select[*tuple[Any, ...]]:
        """No more of each row than this tolerance needs."""
        extra = ("document", "spectra")[: self._needs_documents + self._needs_spectra]
        names = (*_COLUMNS, *extra, *(_OWN_LIMITS if self._readings else ()))
        # As the driver gives them: converting each row's flag is slow.
        return select(*(type_coerce(c, NullType) for c in inspections.c[names]))

    def rescore(self, rows: Sequence[Row[Any]]) -> Rescored:
        columns = dict(zip(_COLUMNS, zip(*rows, strict=True), strict=False))
        count = len(rows)
        rescored = Rescored(
            ids=np.array(columns["id"]),
            before=Verdicts(
                np.array([_CODES[verdict] for verdict in columns["verdict"]]),
                np.array(columns["marginal"], np.bool_),
            ),
            after=Verdicts(np.zeros(count, np.int64), np.zeros(count, np.bool_)),
            average=np.empty(count),
            maximum=np.empty(count),
        )
        certain = np.zeros(count, np.bool_)
        keys = list(zip(*(columns[name] for name in _GROUP), strict=True))
        if self._readings:
            keys = [key + row[-len(_OWN_LIMITS) :] for key, row in zip(keys, rows, strict=True)]
        with_figures = (index for index, figures in enumerate(columns["figures"]) if figures)
        for key, members in _grouped(with_figures, keys.__getitem__):
            for places, bulk in self._in_bulk(key, members, rows):
                certain[places] = bulk.certain
                rescored.after.codes[places] = np.where(
                    bulk.passed, _CODES[Verdict.PASS], _CODES[Verdict.FAIL]
                )
                rescored.after.marginal[places] = bulk.marginal
                rescored.average[places], rescored.maximum[places] = bulk.average, bulk.maximum
        self._one_by_one(np.flatnonzero(~certain), rescored)
        return rescored

    def _in_bulk(
        self, key: Any, members: list[int], rows: Sequence[Row[Any]]
    ) -> Iterator[tuple[list[int], BulkVerdicts]]:
        code, version, instrument_class, profile, profile_version, *own = key
        master = self._versions.master(code, version)
        used = (self._versions.profile(profile, profile_version) if profile else master).tolerance
        source, model, plan_version, zone = own or ("master", None, None, None)
        if source == "zone":
            used = self._versions.of_zone(model, plan_version, zone)[0]
        proposed = self._proposed_limits(used, source)
        if (used.illuminant, used.observer) != (proposed.illuminant, proposed.observer):
            # The stored Lab is of no use then.
            return
        standard = reading_of_class(self._proposed_master(master).readings, instrument_class)
        if standard.angles != reading_of_class(master.readings, instrument_class).angles:
            return
        stored, wanted = used.judged_among(standard.angles), proposed.angles or standard.angles
        # Where angles were named, the figures do not say which others a reading has.
        if not set(wanted) <= set(stored) or (used.angles and not proposed.angles):
            return
        of_spectra = any(limit.quantity in METAMERISM_LIGHTS for limit in proposed.limits)
        if of_spectra and (used.angles or proposed.angles):
            return
        for places, readings in self._alike(members, rows):
            figures = figure_rows(b"".join([rows[index][_FIGURES] for index in places]))
            lab = np.ascontiguousarray(figures[:, BATCH_LAB]).reshape(len(places), -1, 3)
            lab = lab[:, judged_rows(proposed, stored)] if proposed.angles else lab
            if bulk := judge_in_bulk(standard, lab, readings, proposed):
                yield places, bulk

    def _proposed_limits(self, used: Tolerance, source: str) -> Tolerance:
        return used if self._readings and source != "master" else self._tolerance or used

    def _proposed_master(self, master: Master) -> Master:
        if not self._readings:
            return master
        if master.version not in self._masters:
            self._masters[master.version] = with_readings(master, self._readings)
        return self._masters[master.version]

    def _alike(
        self, members: list[int], rows: Sequence[Row[Any]]
    ) -> Iterator[tuple[list[int], StoredReadings]]:
        if not self._needs_documents:
            yield members, StoredReadings()
            return
        groups: list[tuple[list[int], StoredReadings]] = []
        for index in members:
            described = unpack_document(rows[index][_DOCUMENT])["reading"]
            scale, wavelengths = described.get("scale"), described.get("wavelengths")
            # There are few groups, and comparing wavelengths is quicker than hashing them.
            for places, readings in groups:  # noqa: B007
                if readings.scale == scale and readings.wavelengths == wavelengths:
                    break
            else:
                places, readings = [], StoredReadings(scale, wavelengths)
                groups.append((places, readings))
            places.append(index)
            readings.descriptions.append(described)
            if self._needs_spectra:
                readings.packed_spectra.append(rows[index][_SPECTRA])
        yield from groups

    def _one_by_one(self, places: NDArray[np.intp], rescored: Rescored) -> None:
        place_of = dict(zip(rescored.ids[places].tolist(), places, strict=True))
        if not place_of:
            return
        statement = select(inspections).where(inspections.c.id.in_(place_of))
        for row in self._connection.execute(statement).mappings():
            place = place_of[row["id"]]
            if unpack_document(row["document"])["reading"].get("faults"):
                # No tolerance can make a reading with a fault valid.
                rescored.after.codes[place] = _CODES[Verdict.INVALID]
                rescored.after.marginal[place] = False
                rescored.average[place] = rescored.maximum[place] = np.nan
                continue
            stored = with_reading_from_row(row)
            used = self._versions.terms_of(stored)
            terms = replace(
                used,
                master=self._proposed_master(used.master),
                tolerance=self._proposed_limits(used.tolerance, used.tolerance_from),
            )
            result = terms.judge(stored.reading)
            rescored.after.codes[place] = _CODES[result.verdict]
            rescored.after.marginal[place] = result.marginal
            rescored.average[place] = result.average.value
            rescored.maximum[place] = result.maximum.value


def _grouped(
    indices: Iterable[int], key: Callable[[int], Hashable]
) -> Iterable[tuple[Hashable, list[int]]]:
    groups = defaultdict(list)
    for index in indices:
        groups[key(index)].append(index)
    return groups.items()
