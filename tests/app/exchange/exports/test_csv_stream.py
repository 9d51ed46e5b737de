import csv
import io

from hypothesis import given
from hypothesis import strategies as st

from app.exchange.exports.csv_stream import csv_stream

TEXT = st.text(st.sampled_from('ab ,"\r\né'))


@given(st.lists(TEXT | st.floats(allow_nan=False, allow_infinity=False), min_size=2))
def test_pythons_reader_gets_every_cell_back_exactly(row):
    data = b"".join(csv_stream(["a", "b"], [row]))
    _, read = csv.reader(io.StringIO(data.decode("utf-8-sig"), newline=""))
    assert [type(cell)(text) for cell, text in zip(row, read, strict=True)] == row
