"""The questions that are the same at a server and at a station."""

import os
import shutil
from collections.abc import Iterable, Iterator
from pathlib import Path

from app.cli.crashes import explain, package_clash
from app.core.findings import Finding, Level
from app.core.version import SOFTWARE_VERSION
from app.rules.calibration import CalibrationPolicy
from app.rules.schemas.gate import CautionKind, ReleaseRules

_GIB = 2**30
_LITTLE_ROOM, _NO_ROOM = _GIB, 64 * 2**20
_CLOCK_SLACK_S = 5
_NETWORK_FILE_SYSTEMS = ("nfs", "cifs", "smb", "fuse.sshfs", "9p")
_MOUNTS = Path("/proc/self/mounts")


def attempted(check: str, findings: Iterable[Finding], remedy: str = "") -> Iterator[Finding]:
    """A check that cannot be made is a problem, and stops no other."""
    try:
        yield from findings
    except Exception as error:
        cause = explain(error) or f"{type(error).__name__}: {error}"
        yield Finding(check, Level.PROBLEM, " ".join(cause.split()), remedy)


def installation() -> Finding:
    if clash := package_clash():
        return Finding("installation", Level.PROBLEM, clash)
    return Finding("installation", Level.OK, f"paintqc {SOFTWARE_VERSION}.")


def disk(folder: Path, wanted_bytes: int = 0) -> Finding:
    """The folder need not exist yet."""
    folder = folder.absolute()
    nearest = next(path for path in (folder, *folder.parents) if path.exists())
    if not (nearest.is_dir() and os.access(nearest, os.W_OK | os.X_OK)):
        remedy = "Choose another, or run this as the service's user."
        return Finding("disk", Level.PROBLEM, f"{nearest} is no folder that we may write.", remedy)
    if _is_on_a_share(nearest):
        detail = f"{folder} is on a network share, where SQLite can lose data."
        return Finding("disk", Level.PROBLEM, detail, "Use a local disk.")
    free = shutil.disk_usage(nearest).free
    detail = f"{folder} has {free / _GIB:.2f} GiB free."
    if free >= (wanted := max(_LITTLE_ROOM, wanted_bytes)):
        return Finding("disk", Level.OK, detail)
    level = Level.PROBLEM if free < _NO_ROOM else Level.WARNING
    return Finding("disk", level, detail, f"Make room for at least {wanted / _GIB:.1f} GiB.")


def _is_on_a_share(folder: Path) -> bool:
    folder = folder.resolve()
    if not _MOUNTS.exists():
        return folder.drive.startswith("\\\\")
    entries = (line.split() for line in _MOUNTS.read_text(errors="replace").splitlines())
    kinds = {Path(point.replace("\\040", " ")): kind for _, point, kind, *_ in entries}
    kind = next((kinds[path] for path in (folder, *folder.parents) if path in kinds), "")
    return kind.startswith(_NETWORK_FILE_SYSTEMS)


def clock(ahead_s: float, of: str) -> Finding:
    if abs(ahead_s) <= _CLOCK_SLACK_S:
        return Finding("clock", Level.OK, f"It is within {_CLOCK_SLACK_S} s of {of}.")
    detail = f"It is {abs(ahead_s):.0f} s {'ahead of' if ahead_s > 0 else 'behind'} {of}."
    return Finding("clock", Level.WARNING, detail, "Set both from the plant's time server.")


def release_rules(rules: ReleaseRules) -> Finding:
    name, version = "release rules", f"Version {rules.version}"
    if not any(map(rules.holds_on, CautionKind)):
        state = f"{version} names no caution" if rules.version else "No rules are chosen"
        detail = f"{state}, so a body leaves on doubtful evidence."
        remedy = "A supervisor chooses them under Release rules, on the dashboard."
        return Finding(name, Level.WARNING, detail, remedy)
    if rules.unreviewed:
        kinds = ", ".join(rules.unreviewed)
        detail = f"{version} is older than these cautions, which hold no body yet: {kinds}."
        remedy = "A supervisor reviews and saves them under Release rules, on the dashboard."
        return Finding(name, Level.WARNING, detail, remedy)
    if rules.hold_on != "all":
        return Finding(name, Level.OK, f"{version} holds on {', '.join(rules.hold_on)}.")
    but = f" except {', '.join(rules.excepted)}" if rules.excepted else ""
    return Finding(name, Level.OK, f"{version} holds on every caution{but}.")


def calibration_policy(policy: CalibrationPolicy | None, whose: str) -> Finding:
    if policy and (policy.white_interval_h or policy.tile_interval_h):
        return Finding("calibration policy", Level.OK, f"Regular checks are required of {whose}.")
    detail = f"No regular white calibration or tile check is required of {whose}."
    remedy = "A supervisor sets the intervals under Stations, on the dashboard."
    return Finding("calibration policy", Level.WARNING, detail, remedy)
