from functools import partial

import httpx
import pytest

from tests.support.processes import bearer
from tests.support.readings import add_master, flat_spectra
from tests.support.station import GreyInstrument, Network, station_in_process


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
