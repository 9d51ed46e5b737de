"""Things a test may lack on a user's machine, but never in CI."""

import os
import shutil
from pathlib import Path

import pytest

PROJECT_ROOT = Path(__file__).resolve().parents[2]
SHARED = Path(os.environ.get("PAINTQC_TEST_SHARED", PROJECT_ROOT.parent / "shared"))


def unavailable(reason):
    if os.environ.get("CI"):
        pytest.fail(f"CI skips nothing: {reason}")
    pytest.skip(reason)


def shared_file(relative_path):
    """Other people's measurements are read in place, as they may not be copied."""
    path = SHARED / relative_path
    if not path.exists():
        unavailable(f"shared/{relative_path} is not beside the checkout")
    return path


def program(name, *extra_folders):
    search_path = os.pathsep.join([os.environ.get("PATH", ""), *map(str, extra_folders)])
    return shutil.which(name, path=search_path) or unavailable(f"{name} is not installed")
