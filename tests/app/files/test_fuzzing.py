"""A moment of the fuzzer for each parser, and what longer runs have found."""

from itertools import islice

import pytest

from app.core.errors import BadInput
from tests.support.fuzzing import PARSERS, cases, outcome
from tests.support.measurement_files import read


@pytest.mark.parametrize("parser", PARSERS)
def test_a_damaged_file_is_read_or_refused(parser):
    assert {outcome(parser, data) for data in islice(cases(parser), 50)} == {"read", "refused"}


def test_a_mif_title_full_of_blanks_is_refused_without_trying_each_way_to_split_them():
    with pytest.raises(BadInput, match="no readings"):
        read(f"[FILE INFO]\n[{' ' * 20_000}STANDARD\n")
