"""Faults that can strike any instrument's wire."""

from collections.abc import Collection

from drivers.errors import BadAddress
from drivers.simulation.wire import Action, HangUp, Pause


def check_fault(fault: str, known: Collection[str]) -> None:
    if fault not in known:
        raise BadAddress(f"There is no fault called {fault!r}", f"Choose from: {', '.join(known)}.")


def transmit(reply: bytes, fault: str | None) -> list[Action]:
    """Return what reaches the wire when a reading's reply meets a fault."""
    half = len(reply) // 2
    match fault:
        case "silence":
            return []
        case "split":
            pause = Pause(0.02)
            return [reply[:1], pause, reply[1:half], pause, reply[half:-1], pause, reply[-1:]]
        case "truncated":
            return [reply[:half]]
        case "garbage":
            return [bytes(range(255, -1, -1))]
        case "bad-checksum":
            digit = reply.rindex(b".") + 1 if b"." in reply else reply.rindex(b",") + 5
            return [
                reply[:digit] + (b"1" if reply[digit] == ord("0") else b"0") + reply[digit + 1 :]
            ]
        case "disconnect":
            return [reply[:half], HangUp()]
        case _:
            return [reply]
