"""The form for what comes from the field: the team's return, a survey's files, and their fit."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, Callable

from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import QLabel, QPushButton

from ...core.errors import InputError
from ...core.text import tr
from .. import compat
from .columns import ColumnRoles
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
from .page import paragraphs
from .sections import Form

if TYPE_CHECKING:
    from ...core.tasks.previewing import FilePreview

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
        self._add(tr("Plan"), LayerField("DETECTORS", compat.POINT_LAYERS))
        self._add(tr("Sheet or GPS file"), FileField("RETURN"))
        self._number(tr("Left to place"), "PLACE", tr("no detectors"))
        self._end_step("fieldreturn", tr("Compare with the plan"))

    def _add_import(self) -> None:
        self._section(tr("A survey's files"))
        for kind, label in (
            ("detections", tr("Detections file")),
            ("stations", tr("Stations file")),
            ("operation", tr("Operation file")),
        ):
            file = FileField(f"{kind.upper()}_FILE", may_be_several=kind == "stations")
            file.changed.connect(lambda kind=kind: self.start_afresh(kind))
            self._add(label, file)
            if kind == "stations":
                layer = LayerField("STATIONS_LAYER", compat.POINT_LAYERS)
                layer.changed.connect(lambda: self.start_afresh("stations"))
                self._add(tr("Or their layer"), layer)
        self._add(tr("CRS of x and y"), CrsField("CRS", tr("degrees, or a local grid")))
        self._add(tr("Species"), TextField("SPECIES", tr("the only one")))
        self._add(tr("Session"), TextField("SESSION", tr("the only one")))
        self._add("", SwitchField("ALL_SESSIONS", tr("Keep every session")), beside="SESSION")
        self.columns, self._problems = ColumnRoles(), QLabel()
        self._problems.setWordWrap(True)
        self._problems.setTextFormat(Qt.TextFormat.RichText)
        self._add("", self.columns)
        self.columns.setProperty("label", tr("Read as"))
        self.columns.setToolTip(tr("Click a line to change what its column is read as."))
        self._rows.addRow(self._problems)
        self._add("", TextField("SEX_CODES", tr("Codes for the sexes, as in 1=F; 2=M")))
        self._add("", SwitchField("ACCEPT_DOUBTS", tr("Import in spite of doubts")))
        self._end_step("importsurvey", tr("Import"))
        self.show_reading((), [])

    def show_reading(self, files: Sequence[FilePreview], problems: Sequence[str]) -> None:
        """Shows how the files would be read, and the boxes that only then have a use."""
        self.columns.show_files(files)
        self._problems.setText(paragraphs(problems, are_warnings=True))
        self._problems.setVisible(bool(problems))
        has_sex = any("sex" in file.roles for file in files)
        for name, is_useful in (("SEX_CODES", has_sex), ("ACCEPT_DOUBTS", bool(files))):
            self.fields[name].setVisible(is_useful or bool(self.fields[name].parameters()))

    def start_afresh(self, kind: str) -> None:
        """Forgets what the user said of the last file of this kind, now that there is another."""
        self.columns.forget(kind)
        self.fields["ACCEPT_DOUBTS"].restore(None)

    def _add_fit(self) -> None:
        self._section(tr("Its density"))
        self._add(tr("Stations"), LayerField("STATIONS", compat.POINT_LAYERS))
        self._add(tr("Detections"), LayerField("DETECTIONS", compat.TABLE_LAYERS))
        self._rows.addRow(QLabel(tr("Does habitat end at the Study tab's boundary?")))
        answers = "", tr("No, animals live beyond it too"), tr("Yes, as at a shore or farmland")
        self._add("", ChoiceField("BUFFER", answers))
        self._add("", SwitchField("SEX", tr("The sexes differ")))
        self._add("", SwitchField("FIT_VARIATION", tr("Allow for animals that differ")))
        self._end_step("fit", tr("Fit"))

    def has_box(self, algorithm: str, parameter: str) -> bool:
        """Returns whether this form, and not the study's, gives that algorithm's parameter."""
        return any(parameter in field.names for field in self._steps.get(algorithm, ()))

    def completed(self, algorithm: str, values: Parameters) -> Parameters:
        """Returns `values`, which come from the study's form, with this form's for `algorithm`."""
        found: Parameters = {"ACCEPT_DOUBTS": False} if algorithm == "importsurvey" else {}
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
