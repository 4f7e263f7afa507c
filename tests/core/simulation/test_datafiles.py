import brute
import numpy as np
import pytest

from scr_design.core.choices import Detector
from scr_design.core.model.landscape import Landscape, Sites
from scr_design.core.model.parameters import Model
from scr_design.core.model.usage import Usage
from scr_design.core.runtime.random import generator
from scr_design.core.simulation import datafiles
from scr_design.core.simulation.truth import Departures, SurveySimulator
from scr_design.core.survey import vocabulary
from scr_design.core.survey.delimited import splittings
from scr_design.core.survey.headers import Wanted, find_sheet
from scr_design.core.survey.importing import import_survey
from scr_design.core.survey.reading import Reading

MASK = Landscape(brute.lattice(16, 16, 18), 18.0)
XY = brute.lattice(4, 4, 36, 81)
NAMES = [f"S{index}" for index in range(16)]
FIRST_DAY = 18262


def imported(detections, stations):
    sheets = [
        find_sheet(parameter, "file.csv", splittings(text), Wanted(wanted))
        for parameter, text, wanted in (
            ("DETECTIONS_FILE", detections, vocabulary.DETECTIONS),
            ("STATIONS_FILE", stations, vocabulary.STATIONS),
        )
    ]
    return import_survey(sheets, Reading(crs_metres=1.0))[0].survey


@pytest.mark.parametrize("kind", brute.USAGES)
@pytest.mark.parametrize("detector", Detector)
def test_files_are_imported_with_their_usage_and_every_detection(detector, kind):
    table = brute.random_usage(kind, 16, 5)
    usage, model = Usage.of(table), Model(22, 0.5, 2e-3, 5, detector)
    truth = Departures(day_effect=1.0 if detector == Detector.COUNT else None, day_share=0.4)
    drawn = SurveySimulator(MASK, model, Sites(XY, usage=usage), truth).draw(1, generator(1))
    columns = {"station": NAMES, "x": XY[:, 0].tolist(), "y": XY[:, 1].tolist()}
    survey = imported(
        datafiles.detections_file(drawn, model, NAMES, usage, truth.day_share),
        datafiles.stations_file(columns, model, usage, truth.day_share),
    )
    assert list(survey.stations) == NAMES
    assert len(survey.animal) == len(drawn.detections.animal)
    assert survey.is_timed == (detector == Detector.COUNT and kind != "above one")
    if not survey.is_timed:
        assert survey.operation.usage == pytest.approx(table)
        return
    edges = FIRST_DAY + np.append((np.arange(5)[:, None] + [0, 0.3, 0.7]).ravel(), 5)
    worked = survey.operation.time_in(edges, np.arange(15)).reshape(16, 5, 3)
    assert worked == pytest.approx(table[:, :, None] * [0.3, 0.4, 0.3], abs=1e-4)
    assert truth.is_daytime(survey.time).sum() == truth.is_daytime(drawn.detections.time).sum()
