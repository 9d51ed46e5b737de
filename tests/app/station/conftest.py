from functools import partial
from types import SimpleNamespace

import httpx
import pytest

from app.scoring.from_instrument import reading_from
from drivers import create_simulator, open_instrument
from drivers.simulation import serve_tcp
from tests.support.browser import browser, open_page
from tests.support.processes import bearer
from tests.support.readings import add_master, flat_spectra
from tests.support.station import GreyInstrument, Network, station_in_process

__all__ = ["browser", "open_page"]


@pytest.fixture
def plant(server_url):
    """An admin's client of a server that has the master GREY."""
    with httpx.Client(base_url=f"{server_url}/api/v1", headers=bearer(), timeout=60) as client:
        add_master(client, reading=flat_spectra())
        yield client


@pytest.fixture
def network(server_url, plant):
    with Network(server_url) as relay:
        yield relay


@pytest.fixture
def instrument():
    return GreyInstrument()


@pytest.fixture
def start(network, instrument, tmp_path):
    """Starts a station, each time on the same spool."""
    return partial(station_in_process, network.url, tmp_path / "spool", instrument=instrument)


@pytest.fixture
def station(start):
    with start() as client:
        client.wait_until_drained()
        yield client


@pytest.fixture
def booth(plant):
    """A CS-2000 at 45° whose stage is left to the station, and the master SOLID of its paint."""
    with open_instrument("cs2000:sim?angles=45&seed=1") as unattended:
        reading = reading_from(unattended.measure()).model_dump(mode="json")
    add_master(plant, "SOLID", reading, tolerance={"average": 10, "maximum": 10})
    simulator = create_simulator("cs2000", seed=1)
    with serve_tcp(simulator) as server:
        yield SimpleNamespace(simulator=simulator, address=f"cs2000:{server.address}?angles=45")
