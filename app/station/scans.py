"""What a scanned code means. One that could mean two things is never guessed."""

import re
from itertools import islice
from typing import Literal

from pydantic import Field, TypeAdapter, ValidationError

from app.core.errors import BadInput
from app.core.schema import Model, Name
from app.rules.likeness import part_key
from app.rules.schemas.orders import Order
from app.station.spool import Kind
from app.station.standing import BodyStanding
from app.station.station import Station
from formulas.phrases import Phrase

_PREFIXED = re.compile(r"(PART|COLOU?R|MODEL|LOT):(.*)", re.DOTALL | re.IGNORECASE)
_NAME = TypeAdapter(Name)
_EXAMPLES = 20
_REMEMBERED = 200
# What the page has just asked for, if not a part. `text` is a lot, or anything else that is free.
Asked = Literal["colour", "text"]


class ScannedPart(Model):
    name: str
    order: Order | None
    body: BodyStanding
    # The plant uses orders, and has neither one nor a reading for this part.
    unknown: bool


class Scan(Model):
    """Each thing that it may be. If there are several, the operator must say which."""

    parts: list[ScannedPart] = Field([])
    colour: str | None = None
    model: str | None = None
    lot: str | None = None
    # What was asked for.
    answer: str | None = None
    edition: str


def read_scan(station: Station, text: str, at_hand: str | None, asked: Asked | None = None) -> Scan:
    """`at_hand` is the part that the page is on."""
    station.uplink.refresh()
    catalogue, edition = station.catalogue(), station.uplink.catalogue.edition
    said, code = found.groups() if (found := _PREFIXED.fullmatch(text.strip())) else ("", text)
    said, name = said.upper(), name_in(code)
    if said == "LOT":
        return Scan(lot=name, edition=edition)
    if said == "PART":
        return Scan(parts=_parts(station, name, at_hand), edition=edition)
    colour = name if name in catalogue.masters and said != "MODEL" else None
    model = name if name in catalogue.plans and said in ("", "MODEL") else None
    if said and not (colour or model):
        raise BadInput(Phrase("There is no such colour or model: {code}", code=name))
    parts = [] if said else _parts(station, name, at_hand)
    is_known = any(part.order or part.body.batch or part.name == at_hand for part in parts)
    if asked == "colour" and colour and not any(part.order or part.body.batch for part in parts):
        return Scan(colour=colour, edition=edition)
    if asked == "text" and not said and not is_known:
        like_a_part = any(_is_built_like(name, each) for each in _examples(station, at_hand))
        parts = parts if like_a_part else []
        return Scan(answer=name, parts=parts, colour=colour, model=model, edition=edition)
    if (colour or model) and parts and not _could_be_a_part(station, parts[0], at_hand):
        parts = []
    return Scan(parts=parts, colour=colour, model=model, edition=edition)


def name_in(code: str) -> str:
    """A scanned code as a name."""
    try:
        # Scanners put control characters between the fields of a label.
        return _NAME.validate_python(re.sub(r"[\x00-\x1f\x7f-\x9f]", "", code))
    except ValidationError:
        raise BadInput(Phrase("That code is empty, or too long. Scan it again.")) from None


def _parts(station: Station, name: str, at_hand: str | None) -> list[ScannedPart]:
    if orders := station.orders_for(name):
        return [
            ScannedPart(name=order.part, order=order, body=station.body(order.part), unknown=False)
            for order in orders
        ]
    body, plant = station.body(name), station.uplink.catalogue.plant
    uses_orders = plant.uses_orders if plant else bool(station.catalogue().orders)
    own = ScannedPart(name=name, order=None, body=body, unknown=uses_orders and not body.batch)
    if body.batch:
        return [own]
    # A new name that is nearly a recent one is more likely a slip than another body.
    recent = {at_hand, *_latest_parts(station, _REMEMBERED)} - {name}
    alike = sorted(each for each in recent if each and part_key(each) == part_key(name))
    return [
        *(
            ScannedPart(name=each, order=None, body=station.body(each), unknown=False)
            for each in alike
        ),
        own,
    ]


def _latest_parts(station: Station, count: int) -> list[str | None]:
    return [each.summary["part"] for each in station.spool.newest(Kind.INSPECTION, count)]


def _examples(station: Station, at_hand: str | None) -> list[str]:
    """Of how the plant names its parts."""
    ordered = islice(station.catalogue().orders, _EXAMPLES)
    return [each for each in (at_hand, *ordered, *_latest_parts(station, _EXAMPLES)) if each]


def _could_be_a_part(station: Station, part: ScannedPart, at_hand: str | None) -> bool:
    """It is known as one, or looks like the plant's others, or comes when the next one is due."""
    if part.order or part.body.batch or (at_hand and station.body(at_hand).batch):
        return True
    shapes = set(map(_shape, _examples(station, at_hand)))
    return _shape(part.name) in shapes if shapes else any(map(str.isdigit, part.name))


def _is_built_like(name: str, part: str) -> bool:
    """As a serial number is like the next: as long, and of its shape or with its beginning."""
    half = (len(part) + 1) // 2
    is_alike = _shape(name) == _shape(part) or name[:half] == part[:half]
    return is_alike and len(name) == len(part)


def _shape(name: str) -> str:
    """The same for 99 and 100, and for A12 and B7."""
    return re.sub(r"\d+", "9", re.sub(r"[^\W\d]", "A", name))
