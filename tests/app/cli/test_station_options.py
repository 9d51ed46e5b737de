"""`paintqc station --config FILE`, up to the moment when the station would start."""

from pathlib import Path

import pytest
from typer.testing import CliRunner

from app.cli import tree
from app.core.errors import BadInput
from app.files.folder_address import parse_address
from drivers.address import Address

REQUIRED = "server = 'http://127.0.0.1:1'\nspool = 'spool'\n"
SIMULATOR = REQUIRED + "instrument = 'multiangle:sim'\n"


class Starting(Exception):
    pass


@pytest.fixture
def start(tmp_path, monkeypatch):
    def stop_here(settings, instrument):
        raise Starting(settings, instrument)

    def run(text, *flags, encoding="utf-8", **variables):
        (file := tmp_path / "station.toml").write_text(text, encoding)
        arguments = ["station", *flags, "--config", str(file)]
        result = CliRunner().invoke(tree.build(["station"]), arguments, env=variables)
        if isinstance(result.exception, Starting):
            return result.exception.args
        raise BadInput(f"{result.exception} {result.output}")

    monkeypatch.setattr("app.station.running.running_station", stop_here)
    monkeypatch.setattr("logging.basicConfig", lambda **_: None)
    return run


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_options_come_from_the_file(start, tmp_path, encoding):
    more = "name = '色-1'\ntoken = 't'\nmax-spread = 0.5\nstep_timeout = 9\nkey = true\n"
    settings, instrument = start(SIMULATOR + more, encoding=encoding)
    assert (instrument, settings.spool) == ("multiangle:sim", tmp_path / "spool")
    assert (settings.name, settings.token.get_secret_value(), settings.key) == ("色-1", "t", True)
    assert (settings.max_spread, settings.step_timeout_s, settings.port) == (0.5, 9, 8100)


def test_a_flag_wins_over_a_variable_and_that_over_the_file(start):
    variables = {"PAINTQC_STATION_PORT": "2", "PAINTQC_STATION_REPEATS": "2"}
    text = SIMULATOR + "port = 3\nrepeats = 3\npatience = 3\n"
    settings, _ = start(text, "--port", "1", **variables)
    assert (settings.port, settings.repeats, settings.patience_s) == (1, 2, 3)


def test_an_instruments_options_need_no_escapes(start):
    table = r"""[instrument]
        address = 'folder:\\?\C:\R&D 100%'
        batch = 'R&D %26+1'
        settle = 0.5
        """
    address = parse_address(start(REQUIRED + table)[1].removeprefix("folder:"))
    assert address.path == Path(r"\\?\C:\R&D 100%")
    assert (address.defaults.batch, address.settle_s) == ("R&D %26+1", 0.5)
    table = "[instrument]\naddress = 'cs2000:COM3?angles=45'\nrepeats = 2\nstage = 'a:b?c=1&d=2'"
    options = Address(start(REQUIRED + table)[1]).options
    assert options == {"angles": "45", "repeats": "2", "stage": "a:b?c=1&d=2"}


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (SIMULATOR + "repeat = 3", "'repeat' is unknown.* repeats,"),
        (SIMULATOR + "keep-days = 1\nkeep_days = 2", "repeated"),
        (SIMULATOR + "repeats = 2.5", "--repeats"),
        (SIMULATOR + "port = [1]", "'port' must be a text"),
        (SIMULATOR + r'languages = "C:\temp"', "control character.* single quotes"),
        (SIMULATOR + r'languages = "C:\QC"', "line 4.* single quotes"),
        (REQUIRED + "[instrument]\nscale = 'percent'", "needs an address"),
        (REQUIRED + "[instrument]\naddress = 'a:b'\nport = 1", r"above \[instrument\]"),
        (REQUIRED + r"instrument = 'C:\QC'", "driver in front.*'folder:"),
        (REQUIRED + "[instrument]\naddress = '/srv/exports'", "driver in front"),
        (REQUIRED, "Missing option"),
    ],
)
def test_a_mistake_is_named(start, text, words):
    with pytest.raises(BadInput, match=words):
        start(text)


def test_a_file_in_a_code_page_is_refused(start):
    with pytest.raises(BadInput, match="Save it as UTF-8"):
        start(SIMULATOR + "name = 'Tür'", encoding="cp1252")


@pytest.mark.parametrize(
    "instrument",
    [
        "instrument = 'folder:exports?mapping=R%26D.json&batch=a%26b'",
        "[instrument]\naddress = 'folder:exports'\nmapping = 'R&D.json'\nbatch = 'a&b'",
    ],
)
def test_a_relative_folder_and_mapping_lie_beside_the_file(start, tmp_path, instrument):
    (tmp_path / "R&D.json").write_text('{"scale": "percent"}')
    address = parse_address(start(REQUIRED + instrument)[1].removeprefix("folder:"))
    assert (address.path, address.options.scale) == (tmp_path / "exports", "percent")
    assert address.defaults.batch == "a&b"
