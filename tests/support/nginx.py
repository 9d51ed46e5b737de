"""deploy/nginx.conf on loopback. Only its addresses and its log's place are changed."""

import socket
import ssl
import subprocess

import httpx

from tests.support.prerequisites import PROJECT_ROOT, program
from tests.support.processes import ADMIN_TOKEN, bearer, free_port, wait_until

DEPLOY = PROJECT_ROOT / "deploy"
_TEMPORARY = ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")


class Nginx:
    def __init__(self, folder, first, second):
        self._folder, self._port = folder, free_port()
        self.url = f"https://127.0.0.1:{self._port}"
        self.certificate = folder / "tls" / "certificate.pem"
        self._changes = {
            "server-1:8000": f"127.0.0.1:{first.port}",
            "server-2:8000": f"127.0.0.1:{second.port}",
            "listen 443": f"listen 127.0.0.1:{self._port}",
            "/var/log/nginx/": f"{folder}/",
        }

    def __enter__(self):
        program("openssl")
        self.certificate.parent.mkdir(parents=True)
        make = ["sh", DEPLOY / "make-certificate.sh", self.certificate.parent, "nginx"]
        subprocess.run(make, check=True, capture_output=True)
        self._tls = ssl.create_default_context(cafile=self.certificate)
        site = (DEPLOY / "nginx.conf").read_text()
        for old, new in self._changes.items():
            assert site.count(old) == 1, old
            site = site.replace(old, new)
        temporary = "".join(f"{name}_temp_path {name};" for name in _TEMPORARY)
        (self._folder / "nginx.conf").write_text(
            f"daemon off; master_process off; pid pid; events {{}} http {{ {temporary}\n{site} }}"
        )
        options = ("-p", self._folder, "-c", "nginx.conf", "-e", "error.log")
        self._process = subprocess.Popen([program("nginx", "/usr/sbin"), *options])
        wait_until(self._listens, "nginx")
        return self

    def __exit__(self, *_error):
        self._process.kill()
        self._process.wait()

    def client(self, token=ADMIN_TOKEN, address="127.0.0.1"):
        return httpx.Client(
            base_url=f"{self.url}/api/v1" if token else self.url,
            headers=bearer(token) if token else {},
            transport=httpx.HTTPTransport(verify=self._tls, local_address=address),
            timeout=60,
        )

    def _listens(self):
        assert self._process.poll() is None, (self._folder / "error.log").read_text()
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", self._port)) == 0
