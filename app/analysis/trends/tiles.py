"""What an instrument's check tile says of a drift. A tile does not change, so if it moved, the
instrument did."""

from collections.abc import Sequence
from datetime import datetime

import numpy as np
from sqlalchemy import Connection, func, select

from app.analysis.trends.origins import Tile, TileQuestion
from app.analysis.trends.statistics import Floats
from app.records.fleet.tables import STANDS, calibration_records
from app.scoring.reading import Reading

# A tile is another colour than the paint, so the same fault moves it by more or by less.
_SHARE_OF_PAINTS_CHANGE = 0.25
_SIGMAS = 4
_CHECKS_BEFORE = 10
_records = calibration_records.c


def tile_evidence(checks: Sequence[tuple[datetime, Floats]], question: TileQuestion) -> Tile:
    """`checks` are times with Lab by angle, the earliest first."""
    began_at = question.began_at or (checks[0][0] if checks else question.last_at)
    before = [lab for at, lab in checks if at <= began_at][-_CHECKS_BEFORE:]
    during = [lab for at, lab in checks if began_at < at <= question.last_at]
    # Later than the next check, the instrument may have been put right or gone wrong.
    since = [*during[-2:], *[lab for at, lab in checks if at > question.last_at][:1]]
    if not before or not since:
        return Tile.UNCHECKED if before else Tile.NO_HISTORY
    usual = np.median(before, axis=0)
    noise = np.linalg.norm(before - usual, axis=-1).max(axis=-1)
    least = max(_SHARE_OF_PAINTS_CHANGE * abs(question.change), _SIGMAS * float(np.median(noise)))
    if np.linalg.norm(since - usual, axis=-1).max() > least:
        return Tile.MOVED
    return Tile.STEADY if checks[-1][0] >= (question.plain_at or began_at) else Tile.UNCHECKED


def ask_tile(connection: Connection, question: TileQuestion) -> Tile:
    own = (_records.serial == question.serial) & STANDS
    checks = select(_records.performed_at, _records.reading).where(
        own, _records.kind == "tile", _records.fault.is_(None)
    )
    # A new reference may be a new tile, which says nothing of the one before.
    references = select(func.max(_records.performed_at)).where(own, _records.kind == "reference")
    if renewed_at := connection.scalar(references.where(_records.performed_at <= question.last_at)):
        checks = checks.where(_records.performed_at >= renewed_at)
    at = _records.performed_at
    before = checks.where(at <= (question.began_at or question.last_at)).order_by(at.desc())
    during = checks.where(at <= question.last_at).order_by(at.desc())
    after = checks.where(at > question.last_at).order_by(at)
    found = {
        row.performed_at: Reading.model_validate(row.reading)
        for part in (before.limit(_CHECKS_BEFORE), during.limit(2), after.limit(1))
        for row in connection.execute(part)
    }
    labs = [
        (moment, tile.to_lab(tile.illuminant or "D65", tile.observer or 10))
        for moment, tile in sorted(found.items())
    ]
    return tile_evidence([each for each in labs if each[1].shape == labs[-1][1].shape], question)
