import shutil

import pytest

from app.core.errors import BadInput
from app.station.languages.catalogues import OURS, load_languages
from app.station.languages.updating import templates, update_catalogue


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
