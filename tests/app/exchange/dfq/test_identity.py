from tests.support.readings import add_master, grey, inspect

LONG = "BRILLIANT-SILVER-METALLIC-2026"


def fields(api, code, key="K1001"):
    text = api.get("/exports/dfq", params={"master": code}).content.decode("windows-1252")
    return [line.partition(" ")[2] for line in text.splitlines() if line.startswith(key)]


def test_colours_that_the_field_would_merge_stay_apart_and_the_oldest_keeps_its_number(api):
    codes = [f"{LONG}-B", "银色", f"{LONG}-A", "白色", "红色", "??"]
    at_first = []
    for code in codes:
        add_master(api, code)
        inspect(api, master=code)
        at_first += fields(api, code)

    assert at_first[:2] == ["BRILLIANT-SILVER-METALLIC-202…", "??"]
    assert len(set(at_first)) == len(codes)
    assert max(map(len, at_first)) == 30
    assert [fields(api, code)[0] for code in codes] == at_first
    assert fields(api, "白色", "K1900")[0].endswith(r"master \u767d\u8272")


def test_simulated_values_are_not_filed_under_a_real_colour(sqlite_api):
    for code in ("GREY", "SIM-GREY"):
        add_master(sqlite_api, code)
    inspect(sqlite_api, grey() | {"simulated": True})
    assert fields(sqlite_api, "SIM-GREY") == ["SIM-GREY"]
    assert fields(sqlite_api, "GREY")[0].startswith("SIM-GREY~")


def test_lots_that_the_code_page_would_merge_are_named_in_the_text_only(sqlite_api):
    add_master(sqlite_api)
    inspect(sqlite_api, batch="甲")
    assert fields(sqlite_api, "GREY", "K0006") == []
    assert r"lot \u7532" in fields(sqlite_api, "GREY", "K0009")[0]
