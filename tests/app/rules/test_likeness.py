import pytest

from app.rules.likeness import numbers_digest, part_key
from app.scoring.reading import Reading
from tests.support.readings import flat_spectra

VIN = "WVWZZZ1JZXW000001"


@pytest.mark.parametrize(
    "scan",
    [
        *(VIN.lower(), f"I{VIN}", f"]C1{VIN}", f"]d2I{VIN}", f"*{VIN}*", f"VIN:{VIN}", f"25S{VIN}"),
        *(f"\ufeff{VIN}", f"{VIN[:3]}\u00a0{VIN[3:]}", f"{VIN}\u200e", f"\uff37{VIN[1:]}"),
    ],
)
def test_a_misread_name_is_like_the_real_one(scan):
    assert part_key(scan) == part_key(VIN)


def test_other_bodies_are_not_alike():
    names = [VIN, f"{VIN[:-1]}2", f"A{VIN}", "4711", "14711", "A4711", "S4711", "47-11", "I", "II"]
    assert len(set(map(part_key, names))) == len(names)


def test_numbers_are_the_same_on_either_scale_and_from_any_instrument():
    def digest(*value, **fields):
        return numbers_digest(Reading(**flat_spectra(*value, **fields)))

    assert digest(31.7) == digest(0.317, scale="factor", instrument={"serial": "7"})
    assert digest(31.7) != digest(31.70001)
