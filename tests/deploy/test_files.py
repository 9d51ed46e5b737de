"""What cannot be run here is checked with the tools that would read it."""

import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import yaml
from typer.main import get_command

from app.cli.main import build_cli
from app.core.proxies import proxy_for
from app.core.settings import EnvironmentSettings
from app.server.application import find_capabilities
from tests.support.nginx import DEPLOY
from tests.support.prerequisites import PROJECT_ROOT, program
from tests.support.processes import free_port

SECRETS = ("POSTGRES_PASSWORD", "PAINTQC_ADMIN_TOKEN", "PAINTQC_STATION_ACCESS_TOKEN")
SECRETS += ("PAINTQC_SECRET_KEY",)


def run(*arguments, folder=None):
    return subprocess.run(arguments, cwd=folder, capture_output=True, text=True)


def compose_config(folder, *options):
    return run(program("docker-compose"), *options, "config", folder=folder)


def settings_in_the_code():
    def of_command(command):
        yield from (option.envvar for option in command.params if option.envvar)
        for inner in getattr(command, "commands", {}).values():
            yield from of_command(inner)

    find_capabilities()
    fields = (name for kind in EnvironmentSettings.__subclasses__() for name in kind.model_fields)
    return {*of_command(get_command(build_cli())), *(f"PAINTQC_{n.upper()}" for n in fields)}


@pytest.fixture
def checkout(tmp_path, monkeypatch):
    for name in SECRETS:
        monkeypatch.delenv(name, raising=False)
    shutil.copy(PROJECT_ROOT / "docker-compose.yml", tmp_path)
    shutil.copytree(DEPLOY, tmp_path / "deploy")
    return tmp_path


def test_compose_has_no_default_secret(checkout):
    refusal = compose_config(checkout)
    assert refusal.returncode != 0
    assert "make-secrets.sh" in refusal.stderr


def test_secrets_are_made_once_and_kept_private(checkout):
    dot_env = checkout / ".env"
    run("sh", "deploy/make-secrets.sh", folder=checkout).check_returncode()
    made = dot_env.read_text()
    run("sh", "deploy/make-secrets.sh", folder=checkout).check_returncode()
    assert dot_env.read_text() == made
    assert len(set(re.findall(r"=([0-9a-f]{48})\n", made))) == len(SECRETS)
    assert dot_env.stat().st_mode & 0o077 == 0


def test_the_compose_file_is_valid_and_agrees_with_the_product(checkout):
    run("sh", "deploy/make-secrets.sh", folder=checkout).check_returncode()
    checked = compose_config(checkout, "--profile", "mqtt")
    assert (checked.returncode, checked.stderr) == (0, "")
    services = yaml.safe_load(checked.stdout)["services"]

    upstreams = re.findall(r"server ([\w-]+):8000", (DEPLOY / "nginx.conf").read_text())
    assert len(upstreams) == 2
    assert not any("ports" in services[name] for name in (*upstreams, "postgres"))
    known = settings_in_the_code()
    for service in services.values():
        assert {n for n in service.get("environment", {}) if n.startswith("PAINTQC_")} <= known
        sources = (volume.split(":")[0] for volume in service["volumes"])
        assert all(Path(source).exists() for source in sources if source.startswith("/"))
    assert services["server-1"]["environment"]["PAINTQC_ADMIN_TOKEN"] not in str(
        services["station"]
    )


@pytest.fixture
def services(checkout):
    run("sh", "deploy/make-secrets.sh", folder=checkout).check_returncode()
    return yaml.safe_load(compose_config(checkout, "--profile", "mqtt").stdout)["services"]


def test_every_log_is_rotated(services):
    for service in services.values():
        assert service["logging"]["options"].keys() == {"max-size", "max-file"}


def test_containers_reach_each_other_past_dockers_proxy(services, server_url, monkeypatch):
    proxy = f"http://127.0.0.1:{free_port()}"
    for name in ("http_proxy", "https_proxy"):
        monkeypatch.setenv(name, proxy)
    monkeypatch.setenv("no_proxy", "elsewhere")
    for name, address in (("server-1", "http://127.0.0.1:8000"), ("nginx", "https://127.0.0.1")):
        _, tool, *arguments = services[name]["healthcheck"]["test"]
        tool = sys.executable if tool == "python" else program(tool)
        checked = run(tool, *(argument.replace(address, server_url) for argument in arguments))
        assert checked.returncode == 0, checked.stderr
    assert proxy_for("https://nginx") == proxy
    for name in ("station", "enrol-station"):
        monkeypatch.setenv("no_proxy", services[name]["environment"]["no_proxy"])
        assert proxy_for("https://nginx") is None


def test_a_checkout_on_windows_has_no_crlf_in_what_linux_runs(checkout):
    shutil.copy(PROJECT_ROOT / ".gitattributes", checkout)
    git = (program("git"), "-c", "core.autocrlf=true")
    for step in ("init", "add .", "checkout-index --all --prefix=windows/"):
        run(*git, *step.split(), folder=checkout).check_returncode()
    scripts = list((checkout / "windows/deploy").iterdir())
    assert scripts
    assert [path.name for path in scripts if b"\r" in path.read_bytes()] == []


def test_nginx_lets_the_largest_upload_through():
    [limit_mb] = re.findall(r"client_max_body_size (\d+)m", (DEPLOY / "nginx.conf").read_text())
    largest = max(size for each in find_capabilities() for size in each.body_limits.values())
    assert largest <= int(limit_mb) * 2**20


def test_systemd_accepts_the_units(tmp_path):
    for unit in (*DEPLOY.glob("*.service"), *DEPLOY.glob("*.timer")):
        installed = unit.read_text().replace("/opt/paintqc/bin", str(Path(sys.executable).parent))
        (tmp_path / unit.name).write_text(installed)
    checked = run(program("systemd-analyze"), "verify", *tmp_path.iterdir())
    # A misspelt directive is only a warning.
    assert (checked.returncode, "paintqc" in checked.stderr) == (0, False), checked.stderr


def test_the_manual_lists_every_setting():
    page = (PROJECT_ROOT / "docs/it/operations.md").read_text()
    assert settings_in_the_code() <= set(re.findall(r"`(PAINTQC_\w+)`", page))
