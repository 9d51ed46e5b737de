"""The protocol without a port, and the driver against a bridge written from the manual."""

import binascii
import json
import re

import pytest
from hypothesis import given
from hypothesis import strategies as st

from drivers import DeviceError, InstrumentInfo, InstrumentTimeout, MalformedReply, StaleReading
from drivers.lines import MAX_LINE_BYTES, LineBuffer
from drivers.multiangle.driver import MultiangleInstrument
from drivers.multiangle.faults import FAULTS
from drivers.multiangle.messages import Identity, Reading, Refusal
from drivers.multiangle.protocol import Reply, parse_reply
from drivers.multiangle.simulator import MultiangleSimulator
from tests.support.prerequisites import PROJECT_ROOT

MANUAL = (PROJECT_ROOT / "docs/integrators/multiangle-protocol.md").read_text(encoding="utf-8")
IDENTITY = {"protocol": 1, "model": "Bridge", "serial": "7", "simulated": False, "last_reading": 4}
SPECTRA = [{"angle": angle, "values": [0.25, 2]} for angle in (110, 75, 45, 25, 15, -15)]
READING = {"number": 5, "scale": "factor", "wavelengths": [400, 700], "spectra": SPECTRA}


def frame(tag, body, status="OK"):
    text = f"{tag} {status} {json.dumps(body)}".encode()
    return text + f"*{binascii.crc32(text):08x}\r\n".encode()


class Bridge:
    """A transport that answers for itself, a few bytes at a time."""

    is_open = False

    def __init__(self, on_measure, on_identify=lambda tag: frame(tag, IDENTITY), piece=1):
        self.answers = {"*IDN?": on_identify, "MEAS?": on_measure}
        self.piece = piece
        self.waiting = b""

    def open(self):
        self.is_open = True

    def close(self):
        self.is_open = False

    def write(self, data):
        name, tag = data.decode().split()
        self.waiting += self.answers[name](tag)

    def read(self):
        data, self.waiting = self.waiting[: self.piece], self.waiting[self.piece :]
        return data


def measure(*answers, timeout_s=5, **options):
    return MultiangleInstrument(Bridge(*answers, **options), timeout_s=timeout_s).measure()


def test_a_bridge_read_bytewise_gives_a_reading_that_is_not_simulated():
    reading = measure(lambda tag: frame(tag, READING | {"temperature": 21}))
    assert reading.instrument == InstrumentInfo("Bridge", "7", simulated=False)
    assert list(reading.spectra.items()) == [(a, (0.25, 2)) for a in (-15, 15, 25, 45, 75, 110)]
    assert (reading.sparkle, reading.graininess) == ({}, None)


@pytest.mark.parametrize(
    ("change", "named"),
    [
        ({"scale": "percent"}, "scale"),
        ({"number": "5"}, "number"),
        ({"wavelengths": [700, 400]}, "rise"),
        ({"wavelengths": [400, 500, 700]}, "per wavelength"),
        ({"spectra": SPECTRA[1:]}, "each of the angles"),
        ({"spectra": [*SPECTRA, SPECTRA[0]]}, "each of the angles"),
        *(
            ({"spectra": [{"angle": 110, "values": [0.2, bad]}, *SPECTRA[1:]]}, "spectra.0.values")
            for bad in (float("nan"), float("inf"), None, "0.2", True, 10**400)
        ),
        ({"sparkle": [{"angle": 25, "intensity": 1, "area": 1}]}, "sparkle"),
        ({"graininess": -1}, "graininess"),
    ],
)
def test_an_unsound_reading_is_refused_despite_its_checksum(change, named):
    with pytest.raises(MalformedReply, match=named):
        measure(lambda tag: frame(tag, READING | change))


@pytest.mark.parametrize("missing", IDENTITY)
def test_nothing_about_an_instrument_is_assumed(missing):
    identity = {name: value for name, value in IDENTITY.items() if name != missing}
    with pytest.raises(MalformedReply, match=missing):
        measure(None, lambda tag: frame(tag, identity))


@pytest.mark.parametrize("tag", ["other", "-"])
def test_a_reading_for_another_request_is_stale(tag):
    with pytest.raises(StaleReading):
        measure(lambda _: frame(tag, READING))


def test_a_bridges_own_error_is_passed_on():
    with pytest.raises(DeviceError, match="error 900: 'Battery low'") as raised:
        measure(lambda tag: frame(tag, {"error": 900, "message": "Battery low"}, "ERR"))
    assert raised.value.code == "device-error"


def test_a_mute_device_is_told_from_one_that_speaks_something_else():
    with pytest.raises(InstrumentTimeout):
        measure(None, lambda _: b"", timeout_s=0.05)
    with pytest.raises(MalformedReply, match="right port"):
        measure(None, lambda _: b"ER00\r\n", timeout_s=0.05, piece=100)


def test_a_reply_without_end_is_refused_at_the_limit():
    with pytest.raises(MalformedReply, match="no line ending"):
        measure(lambda _: b"7" * 3 * MAX_LINE_BYTES, piece=4096)


def test_a_line_is_complete_only_at_its_last_byte():
    lines, seen = LineBuffer(), []
    for byte in b"a OK {}\r\n":
        lines.feed(bytes([byte]))
        seen.append(lines.next_line())
    assert seen == [None] * 8 + [b"a OK {}"]


def test_no_lost_byte_flipped_bit_or_cut_changes_a_reply_unnoticed():
    line = frame("t1", READING).rstrip()
    original = parse_reply(line)
    for at, byte in enumerate(line):
        flips = [bytes([byte ^ 1 << bit]) for bit in range(8)]
        for damaged in [line[:at], *(line[:at] + new + line[at + 1 :] for new in [b"", *flips])]:
            try:
                reply = parse_reply(damaged)
            except MalformedReply:
                continue
            assert damaged.lower() == line.lower(), "only the checksum's letter case is free"
            assert reply == original


@given(st.binary(max_size=200))
def test_noise_is_neither_a_reply_nor_a_reading(noise):
    with pytest.raises(MalformedReply):
        parse_reply(noise)
    with pytest.raises(MalformedReply):
        Reading.decode(noise)


@given(st.binary(max_size=200))
def test_the_simulator_answers_after_any_noise(noise):
    *_, last = MultiangleSimulator().connect().receive(noise + b"\n*IDN? t1\n")
    assert Identity.decode(parse_reply(last.rstrip()).body).simulated


def test_the_simulator_queues_errors_for_someone_at_a_terminal():
    session = MultiangleSimulator(fault="tilt").connect()
    typed = b"meas?\rhello\rsyst:err?\rsyst:err?\rsyst:err?\rhello\r*cls\rsyst:err?\r"
    replies = [parse_reply(line.rstrip()) for line in session.receive(typed)]
    errors = [json.loads(reply.body).get("error") for reply in replies]
    assert errors == [201, -113, 201, -113, 0, -113, None, 0]


def test_the_manuals_transcript_is_valid():
    identity, reading, refusal, done = (
        parse_reply(line.encode()) for line in re.findall(r"^< (.*)$", MANUAL, re.MULTILINE)
    )
    assert Reading.decode(reading.body).number == Identity.decode(identity.body).last_reading + 1
    assert Refusal.decode(refusal.body).as_exception().code == "tilt"
    assert done == Reply("a4", True, b"{}")


def test_the_manual_names_every_fault():
    assert [fault for fault in FAULTS if f"`{fault}`" not in MANUAL] == []
