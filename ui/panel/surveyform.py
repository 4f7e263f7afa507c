"""The form for what comes from the field: the team's return, a survey's files, and their fit."""

from __future__ import annotations

from typing import Any, Callable

from qgis.PyQt.QtWidgets import QLabel, QPushButton

from ...core.errors import InputError
from ...core.text import tr
from .. import compat
from .fields import (
    ChoiceField,
    CrsField,
    Field,
    FileField,
    LayerField,
    Parameters,
    SwitchField,
    TextField,
)
from .sections import Form

_UNANSWERED, _GOES_ON, _ENDS = range(3)


class SurveyForm(Form):
    """A section, with a button, for each of the algorithms fieldreturn, importsurvey and fit."""

    def __init__(self, definition: Callable[[str], Any]) -> None:
        super().__init__(definition)
        self.buttons: dict[str, QPushButton] = {}
        self._steps: dict[str, list[Field]] = {}
        self._add_return()
        self._add_import()
        self._add_fit()
        self._column.addStretch()

    def _end_step(self, algorithm: str, words: str) -> None:
        self.buttons[algorithm] = QPushButton(words)
        self._rows.addRow(self.buttons[algorithm])
        section = self.sections[-1]
        self._steps[algorithm] = list(filter(section.isAncestorOf, self.fields.values()))

    def _add_return(self) -> None:
        self._section(tr("Back from the field"))
        self._add(tr("Sheet or GPS file"), FileField("RETURN"))
        self._number(tr("Left to place"), "PLACE", tr("no detectors"))
        self._end_step("fieldreturn", tr("Compare with the plan"))

    def _add_import(self) -> None:
        self._section(tr("A survey's files"))
        self._add(tr("Detections file"), FileField("DETECTIONS_FILE"))
        self._add(tr("Stations file"), FileField("STATIONS_FILE"))
        self._add(tr("Operation file"), FileField("OPERATION_FILE"))
        self._add(tr("CRS of x and y"), CrsField("CRS", tr("degrees, or a local grid")))
        self._add(tr("Species"), TextField("SPECIES", tr("the only one")))
        self._add(tr("Session"), TextField("SESSION", tr("the only one")))
        self._add("", SwitchField("ALL_SESSIONS", tr("Keep every session")), beside="SESSION")
        self._end_step("importsurvey", tr("Import"))

    def _add_fit(self) -> None:
        self._section(tr("Its density"))
        self._add(tr("Stations"), LayerField("STATIONS", compat.POINT_LAYERS))
        self._add(tr("Detections"), LayerField("DETECTIONS", compat.TABLE_LAYERS))
        self._rows.addRow(QLabel(tr("Does habitat end at the Study tab's boundary?")))
        answers = "", tr("No, animals live beyond it too"), tr("Yes, as at a shore or farmland")
        self._add("", ChoiceField("BUFFER", answers))
        self._add("", SwitchField("SEX", tr("The sexes differ")))
        self._add("", SwitchField("FIT_VARIATION", tr("Animals differ")), beside="SEX")
        self._end_step("fit", tr("Fit"))

    def has_box(self, algorithm: str, parameter: str) -> bool:
        """Returns whether this form, and not the study's, gives that algorithm's parameter."""
        return any(parameter in field.names for field in self._steps.get(algorithm, ()))

    def completed(self, algorithm: str, values: Parameters) -> Parameters:
        """Returns `values`, which come from the study's form, with this form's for `algorithm`."""
        found: Parameters = {}
        for field in self._steps.get(algorithm, ()):
            found |= field.parameters()
        answer = found.pop("BUFFER", _UNANSWERED)
        if answer == _GOES_ON and values.get("BUFFER") == 0:
            values = {name: value for name, value in values.items() if name != "BUFFER"}
        return values | found | ({"BUFFER": 0} if answer == _ENDS else {})

    def require_answer(self, values: Parameters) -> None:
        """Refuses a fit to a region, given its inputs, until it is known where habitat ends."""
        is_answered = self.fields["BUFFER"].state() != _UNANSWERED or "BUFFER" in values
        if "REGION" in values and not is_answered:
            message = tr(
                "Say whether habitat ends at the boundary. If it does, all the animals that were "
                "detected live inside it, and the density is higher."
            )
            raise InputError("BUFFER", message)
