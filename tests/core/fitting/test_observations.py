import brute
import numpy as np
import pytest

from scr_design.core.choices import Detector
from scr_design.core.fitting.observations import as_recorded, observe
from scr_design.core.survey.records import Operation, Survey


@pytest.mark.parametrize("detector", [Detector.PROXIMITY, Detector.MULTI_CATCH])
def test_timed_data_fitted_by_day_are_learnt_from_the_next_day(detector):
    operation = Operation([np.array([[0.0, 4.0]])] * 2)
    animal, station, time = np.array([0, 0]), np.array([0, 1]), np.array([0.4, 2.7])
    xy = brute.lattice(2, 1, 30)
    survey = Survey(["A", "B"], xy, operation, ["a"], animal, station, time, time > 0)
    known = observe(as_recorded(survey, detector), detector, learning=True).records.known_sites
    assert known.exposure.ravel().tolist() == [3, 1]
