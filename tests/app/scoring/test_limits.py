import numpy as np
import pytest
from pydantic import ValidationError

from app.scoring.reading import Reading
from app.scoring.score import score
from app.scoring.tolerance import Tolerance
from formulas.metamerism import metamerism_index
from tests.support.readings import ANGLES, GREY_S_L, WAVELENGTHS, flat_spectra, grey

RIPPLED = (50 + 3 * np.sin(np.array(WAVELENGTHS) / 22)).tolist()


def judged(batch, *limits, master=None, **fields):
    tolerance = Tolerance(**{"average": 99, "maximum": 99, "limits": list(limits)} | fields)
    return score([Reading(**(master or grey()))], Reading(**batch), tolerance)


@pytest.mark.parametrize(
    ("lightness", "verdict"), [(50.5, "pass"), (50.51, "fail"), (49, "pass"), (48.99, "fail")]
)
def test_an_asymmetric_limit_at_one_angle(lightness, verdict):
    limit = {"quantity": "delta_l", "angles": [110], "lower": -1, "upper": 0.5}
    result = judged(grey(at={"110": [lightness, 0, 0], "15": [53, 0, 0]}), limit)
    [check] = result.checks
    assert (result.verdict, check.verdict, check.angle) == (verdict, verdict, 110)
    assert check.value == pytest.approx(lightness - 50)


def test_a_limit_without_angles_reports_the_worst_and_says_why():
    batch = grey(at={"25": [50, 0, -0.9], "75": [50, 0, -0.6]})
    result = judged(batch, {"quantity": "delta_b", "lower": -0.5})
    assert result.reasons == ["db -0.90 at 25° is under -0.50: too blue"]
    assert [(entry.angle, entry.cause) for entry in result.advice] == [(25, "too blue")]


def test_the_warning_band_covers_optional_limits():
    limit = {"quantity": "delta_l", "lower": -2, "upper": 1}
    results = [judged(grey(lightness), limit, warning=0.8) for lightness in (50.9, 49.1)]
    assert [(r.verdict, r.marginal) for r in results] == [("pass", True), ("pass", False)]
    assert results[0].reasons == ["dL 0.90 at -15° is close to 1.00: too light"]


def test_flop_index():
    # 2.69 (130 - 35)^1.11 / 60^0.86 is 12.4685, and a flat grey has none.
    batch = grey(at={"15": [130, 0, 0], "45": [60, 0, 0], "110": [35, 0, 0]})
    result = judged(batch, {"quantity": "flop_index", "upper": 12}, average=999, maximum=999)
    assert (result.verdict, result.checks[0].value) == ("fail", pytest.approx(12.4685, abs=1e-4))


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(("quantity", "light"), [("metamerism_a", "A"), ("metamerism_f11", "FL11")])
def test_metamerism_agrees_with_colour_science(quantity, light):
    import colour

    observer = colour.MSDS_CMFS["CIE 1964 10 Degree Standard Observer"]

    def difference(name):
        white, master, batch = (
            colour.sd_to_XYZ(
                colour.SpectralDistribution(np.divide(percent, 100), WAVELENGTHS),
                observer,
                colour.SDS_ILLUMINANTS[name],
            )
            / 100
            for percent in ([100] * 31, [50] * 31, RIPPLED)
        )
        lab = colour.XYZ_to_Lab([master, batch], colour.XYZ_to_xy(white))
        return lab[1] - lab[0]

    expected = np.linalg.norm(difference(light) - difference("D65"))
    batch = flat_spectra(at={"45": RIPPLED})
    result = judged(batch, {"quantity": quantity, "upper": 0.1}, master=flat_spectra())
    assert (result.verdict, result.checks[0].angle) == ("fail", 45)
    assert result.checks[0].value == pytest.approx(expected, abs=0.02)


def test_two_flat_greys_are_not_metameric():
    index = metamerism_index([0.2] * 31, [0.5] * 31, WAVELENGTHS, illuminant="F11")
    assert index == pytest.approx(0, abs=1e-9)


def effects(grade, graininess=None):
    sparkle = {angle: {"grade": value} for angle, value in grade.items()}
    return grey(sparkle=sparkle, graininess=graininess)


def test_sparkle_and_graininess_are_limited_as_differences():
    result = judged(
        effects({"15": 5.5, "45": 2.5}, 6.4),
        {"quantity": "sparkle_grade", "lower": -1, "upper": 1},
        {"quantity": "graininess", "upper": 0.5},
        master=effects({"15": 5, "45": 4}, 6),
    )
    assert [(c.verdict, c.angle, c.value) for c in result.checks] == [
        ("fail", 45, -1.5),
        ("pass", None, pytest.approx(0.4)),
    ]


ONE_GEOMETRY = grey(instrument_class="cs2000") | {"lab": {"45": [50, 0, 0]}}


@pytest.mark.parametrize(
    ("master", "batch", "limit"),
    [
        (effects({}, 6), grey(), {"quantity": "graininess"}),
        (grey(), effects({}, 6), {"quantity": "graininess"}),
        (effects({"15": 5, "45": 4}), effects({"15": 5}), {"quantity": "sparkle_grade"}),
        (effects({"15": 5}), effects({"15": 5}), {"quantity": "sparkle_area"}),
        (grey(76), flat_spectra(), {"quantity": "metamerism_a"}),
        (flat_spectra(), grey(76), {"quantity": "metamerism_a"}),
        (ONE_GEOMETRY, ONE_GEOMETRY, {"quantity": "flop_index"}),
        (ONE_GEOMETRY, ONE_GEOMETRY, {"quantity": "delta_e", "angles": [110]}),
    ],
)
def test_a_limit_whose_measurement_is_missing_gives_invalid(master, batch, limit):
    result = judged(batch, limit | {"upper": 99}, master=master)
    assert result.verdict == "invalid"
    assert limit["quantity"] in result.reasons[0]


@pytest.mark.parametrize(
    ("limit", "named"),
    [
        ({"quantity": "delta_l"}, "lower, upper or both"),
        ({"quantity": "delta_l", "lower": 1, "upper": -1}, "perfect match"),
        ({"quantity": "delta_l", "lower": 0, "upper": 0}, "lower < upper"),
        ({"quantity": "delta_e", "lower": -1, "upper": 1}, "never negative"),
        ({"quantity": "graininess", "upper": 1, "angles": [15]}, "no angle"),
        ({"quantity": "delta_l", "upper": 1, "angles": [15, 15]}, "repeated"),
        ({"quantity": "delta_l", "upper": 1, "angles": [30]}, "110"),
    ],
)
def test_impossible_limits_are_refused(limit, named):
    with pytest.raises(ValidationError, match=named):
        Tolerance(average=1, maximum=2, limits=[limit])


def test_advice_names_each_angle_and_component_with_its_share():
    # On a neutral master SC is 0.285. So the terms at 110° are 3 and 4, and dE is 5.
    off = {"110": [50 + 3 * GREY_S_L, 4 * 0.285, 0], "75": [50 - 2.5 * GREY_S_L, 0, 0]}
    off["15"] = [50 + 0.5 * GREY_S_L, 0, 0]
    worst, second = judged(grey(at=off), average=1.4, maximum=2).advice
    assert (worst.angle, worst.component, worst.cause) == (110, "chroma", "too red")
    assert dict(worst.shares) == pytest.approx({"lightness": 0.36, "chroma": 0.64, "hue": 0})
    assert (worst.share, second.share) == pytest.approx((5 / 8, 2.5 / 8))
    assert (second.angle, second.component, second.cause) == (75, "lightness", "too dark")


def test_a_failing_average_has_advice_and_a_pass_has_none():
    batch = grey(50 + 1.5 * GREY_S_L)
    assert len(judged(batch, average=1.4).advice) == len(ANGLES)
    assert judged(batch, average=1.6).advice == []
