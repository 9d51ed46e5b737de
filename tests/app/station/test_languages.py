import re
import shutil

import pytest

from app.core.errors import BadInput
from app.station.languages.catalogues import OURS, closest_language, load_languages
from app.station.languages.updating import templates, update_catalogue
from drivers import InstrumentTimeout
from drivers.multiangle.messages import ErrorNumber, Refusal
from formulas.phrases import Phrase


@pytest.fixture(scope="module")
def wanted():
    return templates()


@pytest.mark.parametrize("tag", ["de", "es", "zh"])
def test_no_entry_is_missing_or_left_over(tag, wanted, tmp_path):
    ours = OURS / f"{tag}.po"
    copy = shutil.copyfile(ours, tmp_path / ours.name)
    assert update_catalogue(copy, wanted) == []
    assert copy.read_text("utf-8") == ours.read_text("utf-8"), "run paintqc translate on it"
    assert "model-translated" in ours.read_text("utf-8").splitlines()[0]


def test_templates_are_found_in_markup_scripts_and_python(wanted):
    assert {"Paint lot", "Scan or type, then Enter", "Hold still."} <= set(wanted)
    assert any(each.startswith("The station's disk is full") for each in wanted)


@pytest.mark.parametrize("number", ErrorNumber)
def test_an_instruments_refusal_can_be_translated(number):
    error = Refusal.of(number).as_exception()
    assert isinstance(error.cause, Phrase)
    assert isinstance(error.remedy, Phrase)


def test_a_plant_adds_a_language_and_rewords_another(tmp_path):
    assert update_catalogue(tmp_path / "fr.po", ["Part", "Lot"]) == ["Part", "Lot"]
    french = (tmp_path / "fr.po").read_text().replace('"Part"\nmsgstr ""', '"Part"\nmsgstr "Pièce"')
    (tmp_path / "fr.po").write_text(french, "utf-8-sig", newline="\r\n")
    (tmp_path / "de.po").write_text(
        'msgid "Part"\nmsgstr "Karosse"\n\nmsgid "{waiting} waiting"\nmsgstr "einige warten"\n'
    )
    (tmp_path / "es_MX.po").write_text('msgid "Part"\nmsgstr "Unidad"\n')
    languages = load_languages(tmp_path)
    assert (languages["fr"].name, languages["fr"].words) == ("français", {"Part": "Pièce"})
    assert languages["de"].words["Part"] == "Karosse"
    assert languages["de"].words["{waiting} waiting"] == "{waiting} ausstehend"
    assert [languages["es-MX"].words[each] for each in ("Part", "Close")] == ["Unidad", "Cerrar"]


@pytest.mark.parametrize(
    ("name", "content", "complaint"),
    [
        ("french.po", b"", "after its language"),
        ("fr.po", 'msgid "Part"\nmsgstr "Pièce"\n'.encode("cp1252"), "UTF-8"),
        ("fr.po", b"Part = Piece\n", "not a gettext catalogue"),
    ],
)
def test_a_faulty_catalogue_is_named(tmp_path, name, content, complaint):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(BadInput, match=complaint):
        load_languages(tmp_path)


@pytest.mark.parametrize(
    ("wishes", "tag"),
    [
        (["zh-CN"], "zh"),
        (["zh_Hans_SG"], "zh"),
        (["zh-TW", "zh-HK", "zh-Hant"], None),
        (["fr", "no such", "de-AT", "en"], "de"),
    ],
)
def test_a_wish_gets_a_catalogue_only_in_its_own_script(wishes, tag):
    assert closest_language(wishes, ["en", "de", "zh"]) == tag


def test_simplified_chinese_never_stands_in_for_traditional(start, tmp_path):
    with start(language="zh-CN") as station:
        assert station.get("/languages?browser=de").json()["default"] == "zh"
    with pytest.raises(BadInput, match="must be one of"):
        load_languages(needed="zh-TW")
    (tmp_path / "zh_TW.po").write_text('msgid "Part"\nmsgstr "車身"\n', "utf-8")
    languages = load_languages(tmp_path, "zh-TW")
    assert languages[closest_language(["zh-TW"], languages)].words == {"Part": "車身"}


def in_german(phrase, words):
    """As the page puts it together. A template that the catalogue lacks is an error."""
    if isinstance(phrase, list):
        return ", ".join(in_german(each, words) for each in phrase)
    if isinstance(phrase, dict) and "number" in phrase:
        return phrase["number"].replace(".", ",")
    if isinstance(phrase, str):
        return phrase
    figures = {name: in_german(each, words) for name, each in phrase["figures"].items()}
    only_joins = phrase["template"].startswith("{part0}")
    return (phrase["template"] if only_joins else words[phrase["template"]]).format(**figures)


def test_programs_get_english_and_the_page_gets_figures(station, plant, network, instrument):
    words, page = station.get("/languages/de").json()["words"], {"X-Phrases": "figures"}
    wanted = {"master": "GREY", "batch": "LOT-1"}
    instrument.percent = 45
    for network.up in (True, False):
        english = station.measure()["reasons"][0]
        value = re.fullmatch(r"Average (\d+)\.(\d\d) is over 1\.40: too dark at -?\d+°", english)
        [reason, _] = station.post("/measure", json=wanted, headers=page).json()["reasons"]
        german = f"Mittel {value[1]},{value[2]} liegt über 1,40: zu dunkel bei "
        assert in_german(reason, words).startswith(german)

    instrument.script = [InstrumentTimeout("No reply")] * 2
    assert station.try_measure().json()["remedy"].startswith("Check that the instrument")
    remedy = station.post("/measure", json=wanted, headers=page).json()["remedy"]
    assert "eingeschaltet" in in_german(remedy, words)

    network.up = True
    plant.post("/calibration/policies", json={"serial": "*", "white_interval_h": 8.5})
    [reason] = station.post("/measure", json=wanted, headers=page).json()["reasons"]
    assert in_german(reason, words).startswith("Die Weißkalibrierung ist überfällig: für dieses")
