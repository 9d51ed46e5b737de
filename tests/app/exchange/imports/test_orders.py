"""Orders from a table, as a plant without an MES has them."""

from contextlib import closing

import pytest

from app.core.errors import BadInput
from app.exchange.imports.orders import import_orders
from app.exchange.imports.schemas import ImportQuery
from app.foundation.database.database import Database
from tests.support.measurement_files import as_bytes
from tests.support.readings import add_master, created

HEADINGS = ["VIN", "Model", "Colour", "Paint line"]


@pytest.fixture
def send(api, database_url):
    for code in ("GREY", "BLACK"):
        add_master(api, code)
    api.put("/fields/line", json={"label": "Paint line", "kind": "number"})

    def send(*rows):
        report = import_orders(database, as_bytes([HEADINGS, *rows]), ImportQuery(), "anna")
        return [each.outcome for each in report.orders]

    with closing(Database(database_url)) as database:
        yield send


def test_a_list_sent_again_keeps_a_contrast_roof_and_reopens_nothing(api, send):
    roofed = {"part": "V1", "model": "M", "master": "GREY", "zone_masters": {"roof": "BLACK"}}
    created(api.post("/orders", json=roofed | {"batch": "L1"}))
    rows = ["V1", "M", "GREY", "2"], ["V2", "M", "BLACK", "1"]
    assert send(*rows) == ["updated", "added"]
    api.delete("/orders/V2")
    assert send(*rows) == ["duplicate", "duplicate"]
    kept = "zone_masters", "batch", "fields", "open"
    assert [[api.get(f"/orders/{part}").json()[n] for n in kept] for part in ("V1", "V2")] == [
        [{"roof": "BLACK"}, "L1", {"line": "2"}, True],
        [{}, None, {"line": "1"}, False],
    ]


def test_a_faulty_row_is_named_and_nothing_is_stored(api, send):
    faults = {
        "no master with the code 'PINK'": ["V2", "M", "PINK", ""],
        "ordered otherwise in row 2": ["V1", "M", "BLACK", ""],
        "takes a number": ["V2", "M", "GREY", "north"],
        "has rounded": ["1.23457E+16", "M", "GREY", ""],
        "model": ["V2", "", "GREY", ""],
    }
    for words, row in faults.items():
        with pytest.raises(BadInput, match=f"row 3.*{words}"):
            send(["V1", "M", "GREY", ""], row)
    assert api.get("/orders").json()["items"] == []
