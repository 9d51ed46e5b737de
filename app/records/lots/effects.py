"""The mean and spread of a lot's sparkle and graininess."""

from collections.abc import Collection, Sequence

import numpy as np
from sqlalchemy import Connection

from app.records.inspections.effects import against_masters, in_order
from app.records.lots.schemas import EffectSpread, Spread


def effect_spreads(connection: Connection, ids: Collection[int]) -> list[EffectSpread]:
    readings = against_masters(connection, ids).values()
    differences = [each.differences for each in readings]
    spreads = []
    for effect in in_order(effect for each in readings for effect in each.own):
        values = [each.own[effect] for each in readings if effect in each.own]
        off_by = [each[effect] for each in differences if effect in each]
        spreads.append(
            EffectSpread(
                quantity=effect.quantity,
                angle=effect.angle,
                count=len(values),
                value=_spread(values),
                difference=_spread(off_by) if off_by else None,
            )
        )
    return spreads


def _spread(values: Sequence[float]) -> Spread:
    sd = float(np.std(values, ddof=1)) if len(values) > 1 else None
    return Spread(mean=float(np.mean(values)), sd=sd, minimum=min(values), maximum=max(values))
