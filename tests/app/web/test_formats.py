from app.web.formats import MISSING, share


def test_only_a_yield_without_a_fail_reads_100_percent():
    shown = [share(*counts).split()[0] for counts in ((29, 30), (9999, 10_000), (7, 7), (0, 7))]
    assert shown == ["96.6", "99.9", "100.0", "0.0"]
    assert share(0, 0) == MISSING
