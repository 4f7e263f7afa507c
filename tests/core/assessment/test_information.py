import pytest
from reference import TOST_DESIGNS, needs_data, tost

from scr_design.core.assessment.information import expected_precision


@needs_data
@pytest.mark.parametrize("name", ["1a", "1c", "1j", "1o", "2a", "2c", "2f", "2i"])
def test_information_cv_matches_the_reference(name):
    case = tost(name)
    for kind in TOST_DESIGNS:
        got = expected_precision(case.landscape, case.model, case.design(kind)).cv
        assert 100 * got == pytest.approx(case.result(kind, "cv_information"), rel=0.03)
