import json
import sqlite3
from contextlib import closing
from types import SimpleNamespace

import pytest
from sqlalchemy import select

from app.foundation.database.database import Database
from app.rules.catalogue import Catalogue
from app.standards.catalogue import changes, loading
from app.standards.orders.tables import orders
from app.station import catalogue_cache, uplink
from app.station.catalogue_cache import CatalogueCache
from tests.support.bodies import add_order, add_plan, add_profile
from tests.support.readings import add_master, created


def client_of(api):
    """As much of a Client as the cache uses. It notes the answers."""
    answers = []

    def request(_method, path, query):
        answers.append(api.get(path, params=query).json())
        return answers[-1]

    return SimpleNamespace(request=request, answers=answers)


def whole(api):
    return Catalogue.model_validate_json(api.get("/catalogue").content)


def test_only_what_changed_is_sent_and_the_copy_equals_the_whole(api, tmp_path):
    client, cache = client_of(api), CatalogueCache(tmp_path)
    looser = {"based_on": 1, "tolerance": {"average": 3, "maximum": 4}}
    reason = {"reason": "Ended"}
    steps = [
        (lambda: None, {}),
        (lambda: (add_master(api), add_master(api, "RED")), {"masters": 2}),
        (lambda: (add_profile(api), add_plan(api)), {"profiles": 1, "plans": 1}),
        (lambda: (add_order(api), add_order(api, "VIN2")), {"orders": 2}),
        (lambda: created(api.post("/masters/GREY/versions", json=looser)), {"masters": 1}),
        (lambda: api.delete("/orders/VIN1"), {"orders": 1}),
        (lambda: api.post("/masters/RED/retire", json=reason).raise_for_status(), {"masters": 1}),
        (lambda: None, {}),
    ]
    for change, counts in steps:
        change()
        cache.refresh(client)
        lists = {name: each for name, each in client.answers[-1].items() if isinstance(each, list)}
        assert {name: len(each) for name, each in lists.items() if each} == counts
        assert cache.value == whole(api) == CatalogueCache(tmp_path).value
    assert [answer["whole"] for answer in client.answers] == [True] + [False] * 7
    assert (set(cache.value.masters), set(cache.value.orders)) == ({"GREY"}, {"VIN2"})
    assert (cache.orders_like("vin1"), len(cache.orders_like("vin2"))) == ([], 1)
    for since in ("nonsense", "e30=", "é"):
        assert api.get("/catalogue/changes", params={"since": since}).json()["whole"]


@pytest.mark.parametrize("since_the_restore", [0, 2, 3])
@pytest.mark.parametrize("table", ["orders", "master_versions"])
def test_a_restored_database_is_fetched_whole(sqlite_api, tmp_path, table, since_the_restore):
    add = add_order if table == "orders" else add_master
    add_master(sqlite_api)
    add(sqlite_api, "KEPT")
    for name in ("LOST-1", "LOST-2"):
        add(sqlite_api, name)
    client, cache = client_of(sqlite_api), CatalogueCache(tmp_path)
    cache.refresh(client)
    with closing(sqlite3.connect(tmp_path / "paintqc.db")) as database, database:
        key = "part" if table == "orders" else "code"
        database.execute(f"DELETE FROM {table} WHERE {key} LIKE 'LOST%'")
    for number in range(since_the_restore):
        add(sqlite_api, f"NEW-{number}")
    cache.refresh(client)
    assert cache.value == whole(sqlite_api)


def test_the_cache_of_1_0_serves_until_the_server_is_back_and_a_damaged_one_is_replaced(
    sqlite_api, tmp_path
):
    add_master(sqlite_api)
    (tmp_path / "catalogue.json").write_text(json.dumps(sqlite_api.get("/catalogue").json()))
    assert set(CatalogueCache(tmp_path).value.masters) == {"GREY"}
    (tmp_path / "catalogue.db").write_bytes(b"x" * 999)
    cache = CatalogueCache(tmp_path)
    for _ in range(2):
        cache.refresh(client_of(sqlite_api))
    assert not (tmp_path / "catalogue.json").exists()
    assert CatalogueCache(tmp_path).value == whole(sqlite_api)


def fetch_all(cache, client):
    cache.refresh(client)
    while cache.is_partial:
        cache.refresh(client)


def test_no_cap_drops_the_next_body(sqlite_api, sqlite_url, tmp_path):
    add_master(sqlite_api)
    add_order(sqlite_api, "NEXT")
    with closing(Database(sqlite_url)) as database, database.write() as connection:
        row = dict(connection.execute(select(orders)).mappings().one())
        later = [row | {"part": f"LATER-{n}", "position": n + 2} for n in range(5001)]
        connection.execute(orders.insert(), later)
    cache = CatalogueCache(tmp_path)
    fetch_all(cache, client_of(sqlite_api))
    assert "NEXT" in cache.value.orders
    assert "NEXT" in whole(sqlite_api).orders


@pytest.fixture
def five_orders_in_pages_of_two(monkeypatch):
    for module in (changes, loading):
        monkeypatch.setattr(module, "MAX_CACHED_ORDERS", 5)
    monkeypatch.setattr(catalogue_cache, "_ORDERS_PER_PAGE", 2)


@pytest.mark.usefixtures("five_orders_in_pages_of_two")
def test_the_newest_open_orders_come_in_pages_while_they_change(api, tmp_path):
    add_master(api)
    for part in "ABCDEFGH":
        add_order(api, part)
    api.delete("/orders/F")
    client, cache = client_of(api), CatalogueCache(tmp_path)
    cache.refresh(client)
    assert (set(cache.value.masters), list(cache.value.orders)) == ({"GREY"}, ["C", "D"])
    api.delete("/orders/C")
    add_order(api, "G", batch="LOT-2")
    # A station that is restarted goes on where it was.
    fetch_all(cache := CatalogueCache(tmp_path), client)
    pages = [[order["part"] for order in answer["orders"]] for answer in client.answers]
    assert pages == [["C", "D"], ["E", "H"], ["C", "G"]]
    assert (set(cache.value.orders), cache.value.orders["G"].batch) == (set("DEGH"), "LOT-2")
    assert api.get("/catalogue/order", params={"part": "A"}).json()["order"]["open"]


@pytest.mark.usefixtures("five_orders_in_pages_of_two")
def test_a_copy_stays_small_when_no_order_is_ever_closed(sqlite_api, tmp_path):
    add_master(sqlite_api)
    client, cache = client_of(sqlite_api), CatalogueCache(tmp_path)
    for number in range(25):
        add_order(sqlite_api, f"VIN{number}")
        fetch_all(cache, client)
        assert {f"VIN{n}" for n in range(number + 1)[-5:]} <= cache.value.orders.keys()
        assert len(cache.value.orders) <= 10
    newest = [f"VIN{n}" for n in range(20, 25)]
    as_1_1_0_asks = sqlite_api.get("/catalogue/changes").json()
    assert [order["part"] for order in as_1_1_0_asks["orders"]] == newest
    assert sorted(whole(sqlite_api).orders) == newest


def test_measuring_asks_for_its_one_order_and_not_for_the_catalogue(
    plant, start, network, monkeypatch
):
    monkeypatch.setattr(uplink, "_POLL_EVERY_S", 3600)
    add_plan(plant)
    with start() as station:
        station.wait_until_drained()
        add_order(plant, batch="LOT-9")
        asked = []
        monkeypatch.setattr(CatalogueCache, "refresh", lambda *_: asked.append("catalogue"))
        measured = station.post("/measure", json={"part": "VIN1", "zone": "wing"}).json()
        assert (measured["batch"], measured["provisional"], asked) == ("LOT-9", False, [])
        network.up = False
        assert station.post("/measure", json={"part": "VIN1", "zone": "bumper"}).is_success
