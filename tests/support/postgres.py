"""A throwaway PostgreSQL on loopback."""

import os
import shutil
import signal
import subprocess
import tempfile
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path

import psycopg

from tests.support.prerequisites import program
from tests.support.processes import free_port

_DEBIAN_FOLDERS = sorted(Path("/usr/lib/postgresql").glob("*/bin"), reverse=True)
# PostgreSQL refuses to run as root.
_USER = "nobody" if hasattr(os, "geteuid") and os.geteuid() == 0 else None


class Postgres:
    def __init__(self, durable=False, **defaults):
        self._programs = Path(program("initdb", *_DEBIAN_FOLDERS)).resolve().parent
        self._durable = durable
        self._defaults = defaults
        self._numbers = count()
        self.port = free_port()

    def __enter__(self):
        self._folder = Path(tempfile.mkdtemp(prefix="paintqc-postgres-"))
        if _USER:
            shutil.chown(self._folder, _USER)
        self._run("initdb", "-U", "paintqc", "-A", "trust", "-E", "UTF8", "--no-locale", "-N")
        self.start()
        return self

    def __exit__(self, *_error):
        if (self._folder / "data" / "postmaster.pid").exists():
            self.stop()
        shutil.rmtree(self._folder)

    def start(self):
        options = f"-h 127.0.0.1 -p {self.port} -k '' -c fsync={'on' if self._durable else 'off'}"
        options += "".join(f" -c {name}='{value}'" for name, value in self._defaults.items())
        self._run("pg_ctl", "start", "-w", "-l", "log", "-o", options)

    def stop(self):
        """Stop without a checkpoint, as a crash would."""
        self._run("pg_ctl", "stop", "-w", "-m", "immediate")

    @contextmanager
    def frozen(self):
        """Its processes stand still, as in a paused machine, and their sockets stay open."""
        first = int((self._folder / "data" / "postmaster.pid").read_text().split()[0])
        with psycopg.connect(self.url("postgres")) as connection:
            others = "SELECT pid FROM pg_stat_activity WHERE pid != pg_backend_pid()"
            own = [first, *(pid for (pid,) in connection.execute(others))]

        def send(what):
            for pid in own:
                with suppress(ProcessLookupError):
                    os.kill(pid, what)

        try:
            send(signal.SIGSTOP)
            yield
        finally:
            send(signal.SIGCONT)

    def create_database(self, copy_of="template1", **defaults):
        name = f"test_{next(self._numbers)}"
        with psycopg.connect(self.url("postgres"), autocommit=True) as connection:
            connection.execute(f"CREATE DATABASE {name} TEMPLATE {copy_of}")
            for setting, value in defaults.items():
                connection.execute(f"ALTER DATABASE {name} SET {setting} = '{value}'")
        return self.url(name)

    def url(self, database):
        return f"postgresql://paintqc@127.0.0.1:{self.port}/{database}"

    def _run(self, name, *arguments):
        done = subprocess.run(
            [self._programs / name, "-D", "data", *arguments],
            cwd=self._folder,
            user=_USER,
            capture_output=True,
            text=True,
        )
        assert done.returncode == 0, done.stdout + done.stderr
