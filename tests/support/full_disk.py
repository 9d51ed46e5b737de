"""A disk that can really be filled."""

import errno
import subprocess

import pytest


class SmallDisk:
    """A tmpfs of 16 MB. Where none may be mounted, a limit on the size of a process's files."""

    def __init__(self, folder):
        self.folder = folder

    def __enter__(self):
        self.folder.mkdir()
        mount = ["mount", "-t", "tmpfs", "-o", "size=16m", "tmpfs", self.folder]
        self.is_mounted = subprocess.run(mount, capture_output=True).returncode == 0
        return self

    def __exit__(self, *_error):
        if self.is_mounted:
            subprocess.run(["umount", "--lazy", self.folder], check=True)

    def fill(self, process):
        if not self.is_mounted:
            self._limit(process, max(path.stat().st_size for path in self.folder.iterdir()))
            return
        with pytest.raises(OSError, match=f"Errno {errno.ENOSPC}"):
            (self.folder / "ballast").write_bytes(bytes(16 * 2**20))

    def make_room(self, process):
        if self.is_mounted:
            (self.folder / "ballast").unlink()
        else:
            self._limit(process, -1)

    def _limit(self, process, size):
        import resource

        resource.prlimit(process.pid, resource.RLIMIT_FSIZE, (size, resource.RLIM_INFINITY))
