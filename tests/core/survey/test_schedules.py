import datetime as dt

import numpy as np
import pytest

from scr_design.core.survey.schedules import sun_times


def test_sun_times_at_greenwich_and_in_the_polar_night():
    midsummer = np.array([(dt.date(2020, 6, 21) - dt.date(1970, 1, 1)).days], float)
    hours = 24 * np.ravel(sun_times(midsummer, 0, 51.48, 1))
    assert hours == pytest.approx([4 + 43 / 60, 21 + 21 / 60], abs=0.04)
    assert np.ptp(sun_times(midsummer, 0, -80, 0)) == 0
