"""Collect the wheels for a Windows PC without internet, on any system that has it.

    python deploy/windows-wheels.py FOLDER [--python-version 3.11] [--extra opcua]

`pip download --platform` still reads environment markers as the PC that it runs on, so on Linux
it would ask for uvloop and leave out colorama. This follows the markers as Windows does.
"""

import argparse
import subprocess
import sys
from collections.abc import Iterator
from importlib.metadata import PathDistribution
from pathlib import Path
from zipfile import Path as ZipPath

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name, parse_wheel_filename

PROJECT = Path(__file__).resolve().parents[1]
# Pure Python, and published without a wheel.
SOURCE_ONLY = ("font-roboto",)
WINDOWS = {
    "os_name": "nt",
    "sys_platform": "win32",
    "platform_system": "Windows",
    "platform_machine": "AMD64",
}


def pip(*arguments: object) -> None:
    command = [sys.executable, "-m", "pip", "--quiet", "--disable-pip-version-check", *arguments]
    if subprocess.run([str(each) for each in command]).returncode:
        sys.exit("pip failed; see above.")


def needs(folder: Path, wanted: Requirement, python: str) -> Iterator[Requirement]:
    """What the wheel in `folder` that meets `wanted` requires on Windows."""
    for wheel in folder.glob("*.whl"):
        name, version, *_ = parse_wheel_filename(wheel.name)
        if name == canonicalize_name(wanted.name) and wanted.specifier.contains(version, True):
            break
    else:
        sys.exit(f"No wheel meets {wanted}.")
    [about] = (each for each in ZipPath(wheel).iterdir() if each.name.endswith(".dist-info"))
    pc = WINDOWS | {"python_version": python, "python_full_version": f"{python}.0"}
    for each in map(Requirement, PathDistribution(about).requires or ()):
        marker, each.marker = each.marker, None
        if not marker or any(marker.evaluate(pc | {"extra": e}) for e in ("", *wanted.extras)):
            yield each


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("--python-version", default="3.11", help="the Windows PC's")
    parser.add_argument("--extra", action="append", default=[])
    given = parser.parse_args()
    folder, python = given.folder, given.python_version
    pinned = ["--no-deps", "-c", PROJECT / "constraints.txt"]
    pip("wheel", *pinned, "--wheel-dir", folder, PROJECT, *SOURCE_ONLY)
    download = ["download", *pinned, "--dest", folder, "--find-links", folder]
    download += ["--platform", "win_amd64", "--only-binary=:all:", "--python-version", python]
    seen, latest = set(), {Requirement(f"paintqc[{','.join(given.extra)}]")}
    while latest := {each for one in latest for each in needs(folder, one, python)} - seen:
        pip(*download, *(f"{each.name}{each.specifier}" for each in latest))
        seen |= latest
    print(f"{len(list(folder.glob('*.whl')))} wheels for Python {python} are in {folder}.")


if __name__ == "__main__":
    main()
