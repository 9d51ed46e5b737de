"""A real Mosquitto on loopback, run with the configuration in deploy/, and its own subscriber."""

import getpass
import subprocess
from contextlib import contextmanager
from itertools import count

from tests.support.prerequisites import PROJECT_ROOT, program
from tests.support.processes import free_port, wait_until
from tests.support.receiver import Journal, is_listening

PASSWORDS = {"paintqc": "server-password-for-tests", "mes": "reader-password-for-tests"}
_DEPLOY = PROJECT_ROOT / "deploy"


def make_certificate(folder):
    """A self-signed certificate for 127.0.0.1, and its key."""
    certificate, key = folder / "certificate.pem", folder / "key.pem"
    options = (
        "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -days 2 "
        "-subj /CN=paintqc-test -addext subjectAltName=IP:127.0.0.1"
    )
    command = [program("openssl"), *options.split(), "-out", certificate, "-keyout", key]
    subprocess.run(command, check=True, capture_output=True)
    return certificate, key


class Broker:
    def __init__(self, folder, tls=False, acl=None, **limits):
        self._program = program("mosquitto", "/usr/sbin")
        self._folder = folder / "broker"
        self._folder.mkdir()
        self.limits = limits
        self._acl = acl or (_DEPLOY / "mosquitto.acl").read_text()
        self._numbers = count()
        self.port = free_port()
        self.certificate, self._key = make_certificate(self._folder) if tls else (None, None)

    def _configure(self):
        listener = f"listener {self.port} 127.0.0.1"
        if self.certificate:
            listener += f"\ncertfile {self.certificate}\nkeyfile {self._key}"
        shipped = (_DEPLOY / "mosquitto.conf").read_text()
        assert "\nlistener 1883\n" in shipped
        ours = shipped.replace("listener 1883", listener).replace("log_dest stdout", "")
        for folder in ("/mosquitto/data", "/mosquitto/config"):
            ours = ours.replace(folder, str(self._folder))
        ours += "".join(f"{name} {value}\n" for name, value in self.limits.items())
        (self._folder / "mosquitto.conf").write_text(f"user {getpass.getuser()}\n{ours}")
        (self._folder / "mosquitto.acl").write_text(self._acl)
        passwords = self._folder / "passwords"
        passwords.write_text("".join(f"{user}:{word}\n" for user, word in PASSWORDS.items()))
        subprocess.run([program("mosquitto_passwd"), "-U", passwords], check=True)

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_error):
        self.kill()

    def start(self):
        self._configure()
        with (self._folder / "log").open("ab") as log:
            command = [self._program, "-c", self._folder / "mosquitto.conf"]
            self._process = subprocess.Popen(command, stdout=log, stderr=log)

        def listening():
            assert self._process.poll() is None, (self._folder / "log").read_text()
            return is_listening(self.port)

        wait_until(listening, "the broker")

    def kill(self):
        self._process.kill()
        self._process.wait()

    @property
    def settings(self):
        """A server's settings for this broker, by their names without PAINTQC_."""
        return {
            "mqtt_url": f"{'mqtts' if self.certificate else 'mqtt'}://127.0.0.1:{self.port}",
            "mqtt_username": "paintqc",
            "mqtt_password": PASSWORDS["paintqc"],
            **({"mqtt_ca_file": str(self.certificate)} if self.certificate else {}),
        }

    def sub_command(self, *options, user="mes"):
        login = ["-u", user, "-P", PASSWORDS[user]] if user else []
        trust = ["--cafile", self.certificate] if self.certificate else []
        address = ["-h", "127.0.0.1", "-p", str(self.port)]
        return [program("mosquitto_sub"), *address, *login, *trust, "-q", "1", *options]

    def retained(self, topic):
        command = self.sub_command("-t", topic, "--retained-only", "-C", "1", "-W", "1")
        return subprocess.run(command, capture_output=True, text=True).stdout.strip()

    @contextmanager
    def subscriber(self, topic):
        """mosquitto_sub with a lasting session. Its journal has each topic, qos and payload."""
        name = f"subscriber-{next(self._numbers)}"
        journal = Journal(self._folder / f"{name}.jsonl")
        command = self.sub_command("-t", topic, "-c", "-i", name)
        subprocess.run([*command, "-E"], check=True)
        with journal.path.open("ab") as output:
            process = subprocess.Popen([*command, "-F", "%j"], stdout=output)
        try:
            yield journal
        finally:
            process.kill()
            process.wait()

    def wait_until_saved(self, topic):
        """A subscription outlives a crash only once it is on the disk."""
        saved = self._folder / "mosquitto.db"
        wait_until(lambda: saved.exists() and topic.encode() in saved.read_bytes(), "an autosave")
