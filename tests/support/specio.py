"""colour-specio, in a virtual environment of its own that is built on first use."""

import os
import subprocess
import sys

from filelock import FileLock

from tests.support.prerequisites import PROJECT_ROOT, unavailable

REQUIREMENTS = PROJECT_ROOT / ".ci" / "specio-requirements.txt"
FOLDER = PROJECT_ROOT / ".venv-specio"
BUILD_TIMEOUT_S = 600


def specio_python():
    environment = FOLDER / "env"
    python = environment / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
    built_from, wanted = FOLDER / "built-from", f"{sys.version}\n{REQUIREMENTS.read_text()}"
    FOLDER.mkdir(exist_ok=True)
    with FileLock(FOLDER / "lock"):
        if not (python.exists() and built_from.exists() and built_from.read_text() == wanted):
            built_from.unlink(missing_ok=True)
            _run(sys.executable, "-m", "venv", "--clear", environment)
            # It asks for Python 3.12, and runs on 3.11.
            flags = ("--quiet", "--no-compile", "--no-deps", "--ignore-requires-python")
            _run(python, "-I", "-m", "pip", "install", *flags, "-r", REQUIREMENTS)
            built_from.write_text(wanted)
    return python


def _run(*command):
    try:
        subprocess.run(command, check=True, capture_output=True, text=True, timeout=BUILD_TIMEOUT_S)
    except subprocess.SubprocessError as error:
        unavailable(f"colour-specio could not be installed: {str(error.stderr or error)[-400:]}")
