"""Debian's PgBouncer on loopback, lending connections by the transaction."""

import os
import subprocess
import tempfile
from contextlib import contextmanager
from pathlib import Path

from tests.support.prerequisites import program
from tests.support.processes import free_port, wait_until
from tests.support.receiver import is_listening

_CONFIGURATION = """
[databases]
* = host=127.0.0.1 port={postgres} user=paintqc
[pgbouncer]
listen_addr = 127.0.0.1
listen_port = {port}
unix_socket_dir =
auth_type = any
pool_mode = transaction
default_pool_size = 4
server_round_robin = 1
server_login_retry = 0.2
"""


@contextmanager
def pgbouncer(postgres):
    """Gives a function that turns a database's URL into its URL through the pooler."""
    port = free_port()
    with tempfile.TemporaryDirectory() as folder:
        configuration = Path(folder, "pgbouncer.ini")
        configuration.write_text(_CONFIGURATION.format(postgres=postgres.port, port=port))
        user = ["-u", "nobody"] if os.geteuid() == 0 else []
        process = subprocess.Popen([program("pgbouncer", "/usr/sbin"), "-q", *user, configuration])
        try:
            wait_until(lambda: is_listening(port), "PgBouncer")
            yield lambda url: url.replace(f":{postgres.port}/", f":{port}/")
        finally:
            process.kill()
            process.wait()
