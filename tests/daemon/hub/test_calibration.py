import pytest

from daemon.hub.calibration import Calibration
from daemon.messages.departure import Performance


def after_a_day(share):
    """Each ten minutes the forecast is 100 riders, and a share of them come."""
    calibration = Calibration()
    for now in range(600, 86_401, 600):
        expected = 100 * calibration.factor(calibration.time)
        calibration = calibration.after(now, Performance(riders=round(100 * share), expected_riders=expected))
    return calibration


@pytest.mark.parametrize(("share", "factor"), [(1.0, 1.0), (0.9, 0.91), (1.1, 1.09), (0.0, 1 / 1.3)])
def test_a_lasting_error_is_mostly_corrected_within_bounds(share, factor):
    assert after_a_day(share).factor(86_400) == pytest.approx(factor, abs=0.005)


def test_without_counts_the_correction_fades():
    assert after_a_day(0.8).factor(2 * 86_400) == pytest.approx(1, abs=0.01)
