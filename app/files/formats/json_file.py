"""JSON: our own readings, masters and inspections, alone or in lists, and X-Rite's device JSON."""

import base64
import json
import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from app.core.errors import BadInput
from app.core.strict_json import parse_json
from app.files import limits
from app.files.drafts import Context, Draft, quoted
from app.files.geometry import UNKNOWN, plain
from app.files.grouping import join_angles
from app.files.headings import parse_conditions
from app.files.numbers import number_at
from app.rules.schemas.inspections import InspectionWithReading
from app.rules.schemas.masters import Master
from app.scoring.reading import MAX_FACTOR, MULTIANGLE, Reading

_SURROGATE = re.compile(r"\\u[dD][89a-fA-F]")
_LISTS = ("samples", "masters", "items", "inspections")
_TEXT_LABELS = ("name", "master", "batch", "model", "part", "zone", "station", "verdict")
_COLOUR = ("wavelengths", "scale", "spectra", "lab", "illuminant", "observer", "instrument_class")
_PARALLEL = ("deg", "L", "a", "b")
_KNOWN_KEYS = {
    *(*_TEXT_LABELS, *_PARALLEL, "where", "standard", "is_master", "job"),
    *(*Reading.model_fields, *Master.model_fields, *InspectionWithReading.model_fields),
}


def read_json(utf8: bytes, context: Context) -> list[Draft]:
    limits.check_limit(utf8.count(b","), limits.MAX_VALUES, "values")
    limits.check_limit(
        utf8.count(b"[") + utf8.count(b"{"), 4 * limits.MAX_ROWS, "lists and objects"
    )
    document = parse_document(utf8.decode())
    if isinstance(document, dict) and "measurementSet" in document:
        return _device_readings(document, context)
    if isinstance(document, dict):
        document = next((document[key] for key in _LISTS if key in document), [document])
    drafts: list[Draft] = []
    for number, entry in enumerate(_expect(document, list, "the samples"), 1):
        where = f"sample {number}"
        with context.one_reading():
            drafts += list(_entry(_expect(entry, dict, where), where, context))
    return drafts


def parse_document(text: str) -> Any:
    document = parse_json(text)
    _check_nesting(document)
    if _SURROGATE.search(text):
        try:
            json.dumps(document, ensure_ascii=False).encode()
        except UnicodeEncodeError:
            raise BadInput("a text in it holds half of a Unicode surrogate pair") from None
    return document


def _check_nesting(document: Any) -> None:
    level, depth = [document] if isinstance(document, dict | list) else [], 0
    while level:
        limits.check_limit(depth := depth + 1, limits.MAX_NESTING, "levels of nesting")
        members = (v for c in level for v in (c.values() if isinstance(c, dict) else c))
        level = [member for member in members if isinstance(member, dict | list)]


def _expect(value: Any, kind: type, where: str) -> Any:
    if not isinstance(value, kind):
        raise BadInput(f"{where}: expected {'a list' if kind is list else 'an object'}")
    return value


def _entry(entry: dict[str, Any], where: str, context: Context) -> Iterator[Draft]:
    labels = {key: str(entry[key]).strip() for key in _TEXT_LABELS if entry.get(key) is not None}
    labels |= {"time": str(entry["measured_at"])} if entry.get("measured_at") else {}
    labels |= {"voided": "true"} if entry.get("voided") or entry.get("void") else {}
    if entry.get("profile") and entry.get("tolerance_from", "request") == "request":
        labels["profile"] = str(entry["profile"])
    if code := entry.get("code"):
        labels |= {"name": str(code), "title": labels.get("name", "")}
        labels |= master_labels(entry, where)
    readings = [entry["reading"]] if entry.get("reading") else []
    readings += _expect(entry.get("readings") or [], list, f"{where}, readings")
    if readings and entry.get("simulated") is True:
        labels["simulated"] = "true"
    for fields in [entry, *readings]:
        for key in _expect(fields, dict, f"{where}, reading").keys() - _KNOWN_KEYS:
            context.warn("Passed over keys that we do not know", quoted(key))
    for fields in readings or [entry]:
        draft = Draft(where, {label: text for label, text in labels.items() if text}, MULTIANGLE)
        draft.is_master, draft.tolerance = bool(code), entry.get("tolerance") if code else None
        _colour(draft, fields, context)
        reading_extras(draft, fields)
        yield draft


def master_labels(fields: dict[str, Any], where: str) -> dict[str, str]:
    allowed = _expect(fields.get("allowed_profiles") or [], list, f"{where}, allowed_profiles")
    fields = fields | {"allowed_profiles": "\n".join(map(str, allowed))}
    keys = "title", "comment", "profile", "allowed_profiles"
    return {key: str(fields[key]) for key in keys if fields.get(key)}


def reading_extras(draft: Draft, fields: dict[str, Any]) -> None:
    """Keep what a reading says beside its colour. It is validated with the finished reading."""
    draft.extras |= {
        key: fields[key]
        for key in Reading.model_fields
        if key not in _COLOUR and fields.get(key) is not None
    }
    _expect(draft.extras.get("sparkle", {}), dict, f"{draft.where}, sparkle")
    if not draft.lab and not fields.get("lab"):
        draft.extras |= {key: fields[key] for key in ("illuminant", "observer") if fields.get(key)}
    if stated := fields.get("instrument_class"):
        draft.labels["instrument_class"] = str(stated)


def _colour(draft: Draft, fields: dict[str, Any], context: Context) -> None:
    lab = fields.get("lab")
    if all(key in fields for key in _PARALLEL):
        angles, *parts = (_expect(fields[key], list, f"{draft.where}, {key}") for key in _PARALLEL)
        if len({len(set(map(str, angles))), len(angles), *map(len, parts)}) > 1:
            raise draft.problem("deg, L, a and b must be equally long, and no angle may repeat")
        lab = {str(angle): values for angle, *values in zip(angles, *parts, strict=True)}
    draft.lab = _by_angle(draft, "lab", lab, context)
    draft.spectra = _by_angle(draft, "spectra", fields.get("spectra"), context)
    if not (draft.lab or draft.spectra):
        raise draft.problem("it has neither spectra nor lab")
    if any(len(values) != 3 for values in draft.lab.values()):
        raise draft.problem("each angle's lab must be [L, a, b]")
    if draft.spectra:
        draft.wavelengths = _numbers(fields.get("wavelengths"), f"{draft.where}, wavelengths")
        draft.scale = fields.get("scale")
        if draft.scale not in (None, "factor", "percent"):
            raise draft.problem(f"the scale {quoted(draft.scale)} is not 'factor' or 'percent'")
    illuminant = str(fields.get("illuminant") or "").strip().upper() or None
    observer = parse_conditions(str(fields.get("observer")).removesuffix(".0"))[1]
    if observer is None and fields.get("observer") is not None:
        raise draft.problem(f"the observer {quoted(fields['observer'])} is not 2 or 10")
    draft.conditions = illuminant, observer


def _by_angle(draft: Draft, name: str, given: Any, context: Context) -> dict[str, list[float]]:
    found: dict[str, list[float]] = {}
    for key, values in _expect(given or {}, dict, f"{draft.where}, {name}").items():
        where = f"{draft.where}, {name} at {quoted(key)}"
        geometry = context.geometry(key)
        if geometry is None or geometry.angle in found:
            raise BadInput(f"{where}: this is no geometry, or one that is given twice")
        if geometry.instrument_class == MULTIANGLE or (geometry[0] and len(given) == 1):
            draft.instrument_class = str(geometry.instrument_class)
            found[geometry.angle] = _numbers(values, where)
        else:
            context.pass_over(key)
    return found


def _numbers(values: Any, where: str) -> list[float]:
    return [
        value
        if isinstance(value, float) and value - value == 0
        else number_at(str(value), f"{where}, value {position}")
        for position, value in enumerate(_expect(values, list, where), 1)
    ]


def _device_readings(document: dict[str, Any], context: Context) -> list[Draft]:
    drafts = []
    whole = _expect(document["measurementSet"], dict, "measurementSet")
    device = document["device"] if isinstance(document.get("device"), dict) else {}
    for number, measurement in enumerate(
        _expect(whole.get("measurements"), list, "measurements"), 1
    ):
        where = f"measurement {number}"
        by_mode = _expect(_expect(measurement, dict, where).get("colorValues"), dict, where)
        for mode in list(by_mode)[1:]:
            context.note("Passed over further data modes", quoted(mode))
        stated = {
            "name": measurement.get("name") or whole.get("name"),
            "time": measurement.get("timestamp") or whole.get("creationTimestamp"),
            "instrument": device.get("type"),
            "serial": device.get("serialNumber"),
        }
        labels = {label: str(value).strip() for label, value in stated.items() if value}
        curves = _expect(next(iter(by_mode.values()), None), list, f"{where}, colorValues")
        curves = _least_filtered([_expect(curve, dict, where) for curve in curves], context)
        pieces = (_device_curve(curve, where, labels, context) for curve in curves)
        drafts += join_angles(filter(None, pieces), context)
    # The format holds factors. Where the values or the user say otherwise, they settle it.
    largest = max((v for d in drafts for values in d.spectra.values() for v in values), default=0)
    if largest <= MAX_FACTOR and not context.options.scale:
        for draft in drafts:
            draft.scale = "factor"
    return drafts


def _filters(curve: dict[str, Any]) -> str:
    """What was put in the light's way, such as a polariser or M2's UV-cut filter."""
    lamp, added = plain(str(curve.get("illumination"))).upper(), plain(str(curve.get("filter")))
    found = [lamp] * (lamp in ("M2", "M3")) + [added] * (added not in ("", "no", "none"))
    return " ".join(found)


def _least_filtered(curves: list[dict[str, Any]], context: Context) -> list[dict[str, Any]]:
    """One measurement gives each geometry under several lights. They are not repeats."""
    chosen: dict[tuple[str, str], tuple[str, str]] = {}
    kept = []
    for curve in sorted(curves, key=lambda curve: bool(_filters(curve))):
        light = _filters(curve), str(curve.get("illumination"))
        geometry = plain(str(curve.get("geometry"))), plain(str(curve.get("gloss")))
        if chosen.setdefault(geometry, light) != light:
            context.note(
                "Passed over curves under other lights or filters", quoted(light[0] or light[1])
            )
            continue
        if light[0]:
            context.warn(
                "There is no unfiltered curve, so a filtered one was used", quoted(light[0])
            )
        kept.append(curve)
    return kept


def _device_curve(
    curve: dict[str, Any], where: str, labels: dict[str, str], context: Context
) -> Draft | None:
    instrument_class, angle = context.geometry(str(curve.get("geometry"))) or UNKNOWN
    if instrument_class is None:
        context.pass_over(angle)
        return None
    spectral = _expect(curve.get("spectral"), dict, f"{where}, spectral")
    values = spectral.get("values")
    if isinstance(values, str):
        try:
            values = np.frombuffer(base64.b64decode(values, validate=True), "<f4").tolist()
        except ValueError:
            raise BadInput(f"{where}: the values at {angle}° are not base64 floats") from None
    grid = [spectral.get("wavelengthStart"), spectral.get("wavelengthInterval")]
    start, step = _numbers(grid, f"{where}, wavelengthStart and wavelengthInterval")
    spectrum = _numbers(values, f"{where}, values at {angle}°")
    wavelengths = [start + step * band for band in range(len(spectrum))]
    return Draft(where, labels, instrument_class, wavelengths, {angle: spectrum})
