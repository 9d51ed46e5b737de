"""Independent programs from npm. Each has a folder in tests/peers, with its pins and scripts."""

import subprocess

from filelock import FileLock

from tests.support.prerequisites import PROJECT_ROOT, program, unavailable

PEERS = PROJECT_ROOT / "tests" / "peers"
_INSTALL = "install --no-package-lock --ignore-scripts --no-audit --no-fund --loglevel=error"
_INSTALL_TIMEOUT_S = 280


def npm_peer(name):
    """The peer's folder, with its packages installed on first use."""
    folder = PEERS / name
    wanted, modules = (folder / "package.json").read_text(), folder / "node_modules"
    built_from = modules / ".built-from"
    with FileLock(folder / ".install.lock"):
        if not (built_from.exists() and built_from.read_text() == wanted):
            try:
                subprocess.run(
                    [program("npm"), *_INSTALL.split()],
                    cwd=folder,
                    check=True,
                    capture_output=True,
                    timeout=_INSTALL_TIMEOUT_S,
                )
            except subprocess.SubprocessError as error:
                unavailable(f"{name} could not be installed: {str(error.stderr or error)[-400:]}")
            built_from.write_text(wanted)
    return folder


def node_command(name, script, *arguments):
    """The command that runs one of a peer's scripts."""
    return [program("node"), str(npm_peer(name) / script), *map(str, arguments)]


if __name__ == "__main__":
    for pins in sorted(PEERS.glob("*/package.json")):
        npm_peer(pins.parent.name)
