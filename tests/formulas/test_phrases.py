import copy
import pickle

from formulas.phrases import Phrase, fixed, joined, unworded


def test_a_phrase_is_english_and_keeps_its_figures_whatever_they_contain():
    over = Phrase("{value} is over {limit}", value=fixed(1.5), limit=1.4)
    phrase = Phrase("Zones {zones}: {why}", zones=["{a}", 7], why=joined([over, "{b}"]))
    assert phrase == "Zones {a}, 7: 1.50 is over 1.4; {b}"
    figures = unworded(phrase)["figures"]
    assert figures["zones"] == ["{a}", "7"]
    assert figures["why"]["figures"]["part0"] == {
        "template": "{value} is over {limit}",
        "figures": {"value": {"number": "1.50"}, "limit": {"number": "1.4"}},
    }
    for twin in (copy.deepcopy(phrase), pickle.loads(pickle.dumps(phrase))):
        assert (twin, unworded(twin)) == (phrase, unworded(phrase))
