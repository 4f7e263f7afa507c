"""The study as a short form."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, Callable

from qgis.PyQt.QtWidgets import (
    QMenu,
    QPushButton,
    QSizePolicy,
    QToolButton,
)

from ...core.reports import wording
from ...core.text import density_units, tr
from .. import compat
from .covariates import CovariateRows
from .fields import (
    ChoiceField,
    ColumnField,
    InputUnit,
    LayerField,
    SwitchField,
    TextField,
)
from .sections import Form

_OF_THE_FIT = ("DETECTOR", "DETECTION_FUNCTION", "SHAPE")
"""What a fitted study fixes, since its σ and λ0 would mean something else if these changed."""


class StudyForm(Form):
    """The boxes in which the user describes a study."""

    def __init__(self, definition: Callable[[str], Any]) -> None:
        super().__init__(definition)
        self.covariates = CovariateRows()
        self.source, self.sources = QPushButton(), QMenu(self)
        self.source.setMenu(self.sources)
        self.source.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        self._add_ground()
        self._add_animals()
        self._add_detectors()
        self._add_access()
        self._add_field_work()
        self._add_rest()
        self._column.addStretch()
        self.show_source("", {})

    def _add_ground(self) -> None:
        self._section(tr("The region"))
        self._add(tr("Boundary"), LayerField("REGION", compat.POLYGON_LAYERS))
        self._add(tr("Non-habitat"), LayerField("NON_HABITAT", compat.POLYGON_LAYERS))

    def _add_animals(self) -> None:
        self._section(tr("The animals"))
        self._rows.addRow(self._label(tr("Values from")), self.source)
        ranges = (
            InputUnit(tr("σ, in metres"), "SIGMA"),
            InputUnit(tr("km² of home range"), "HOME_RANGE"),
            InputUnit(tr("ha of home range"), "HOME_RANGE", 0.01),
        )
        self._number(tr("Range"), "SIGMA", "", *ranges)
        units = (
            InputUnit(label, "DENSITY", also=(("DENSITY_UNIT", index),))
            for index, label in enumerate(density_units())
        )
        self._number(tr("Density"), "DENSITY", "", *units)
        self._number(tr("Patchiness"), "PATCHINESS")
        self.add_covariate = QToolButton()
        self.add_covariate.setText(tr("Add a covariate"))
        self.add_covariate.clicked.connect(self.covariates.add)
        self.fields["PATCHINESS"].layout().addWidget(self.add_covariate)
        self._rows.addRow(self.covariates)
        self._register(self.covariates)

    def _add_detectors(self) -> None:
        self._section(tr("The detectors"))
        self._number(tr("How many"), "COUNT")
        self._add(tr("Type"), ChoiceField("DETECTOR", wording.detectors()), beside="COUNT")
        self._number(tr("Occasions"), "OCCASIONS", tr("days, nights or checks"))
        rates = (
            InputUnit(tr("λ0, per occasion"), "LAMBDA0"),
            InputUnit(tr("photos/100 nights"), "DETECTION_RATE"),
        )
        self._number(tr("Detection"), "LAMBDA0", "", *rates)

    def _add_access(self) -> None:
        self._section(tr("Where they may go"), is_open=False)
        self._add(tr("No-go areas"), LayerField("EXCLUDE", compat.POLYGON_LAYERS))
        self._add(tr("Tracks"), LayerField("ACCESS", compat.LINE_LAYERS))
        self._number(tr("Within (m)"), "ACCESS_DISTANCE", tr("on the tracks"))
        self._number(tr("Least gap (m)"), "MIN_SPACING", tr("none"))
        self._add(tr("Already there"), LayerField("FIXED", compat.POINT_LAYERS))

    def _add_field_work(self) -> None:
        self._section(tr("Field work"), is_open=False)
        roads = LayerField("ROADS", compat.LINE_LAYERS)
        self._add(tr("Roads"), roads)
        self._add(tr("Their speeds"), ColumnField("SPEED_FIELD", roads))
        self._add(tr("Barriers"), LayerField("BARRIERS", compat.POLYGON_LAYERS))
        self._add(tr("Elevation"), LayerField("ELEVATION", compat.RASTER_LAYERS))
        self._add(tr("Base"), LayerField("BASE", compat.POINT_LAYERS))
        self._number(tr("Walking (km/h)"), "WALK_SPEED")
        times = (
            InputUnit(tr("hours"), "FIELD_HOURS"),
            InputUnit(tr("days of 8 hours"), "FIELD_HOURS", 8),
        )
        self._number(tr("Time a round"), "FIELD_HOURS", tr("no limit"), *times)
        self._number(tr("Blocks"), "BLOCKS", tr("1: detectors stay put"))

    def _add_rest(self) -> None:
        self._section(tr("More"), is_open=False)
        self._number(tr("Variation in σ"), "SIGMA_VARIATION")
        self._number(tr("Site preference"), "SITE_PREFERENCE")
        self._add("", SwitchField("FIT_VARIATION", tr("Allow for animals that differ")))
        self._add(tr("Land cover"), LayerField("CLASS_RASTER", compat.RASTER_LAYERS))
        self._add(tr("Its densities"), TextField("CLASS_DENSITIES", "10=1; 20=0.4; 80=0"))
        self._add(tr("Detection curve"), ChoiceField("DETECTION_FUNCTION", wording.functions()))
        self._number(tr("Its shape"), "SHAPE")
        self._number(tr("Learnt response"), "LEARNT_FACTOR", tr("none"))
        self._number(tr("Yearly survival"), "SURVIVAL", tr("none die or leave"))
        self._number(tr("Days an occasion"), "OCCASION_DAYS", "1")
        self._number(tr("Buffer (m)"), "BUFFER", tr("as wide as needed"))
        self._number(tr("Uncertainty of σ"), "SIGMA_UNCERTAINTY")
        self._number(tr("Uncertainty of λ0"), "LAMBDA0_UNCERTAINTY")
        self._number(tr("Uncertainty of density"), "DENSITY_UNCERTAINTY")
        self._number(tr("Simulations"), "REPLICATES")
        self._number(tr("Target error"), "TARGET_CV")
        counts = self._definition("COUNTS").defaultValue()
        self._add(tr("Numbers to try"), TextField("COUNTS", counts))
        self._number(tr("Occasions per visit"), "VISIT_INTERVAL", tr("cameras 30, others 1"))

    def show_source(self, name: str, stated: Mapping[str, Any]) -> None:
        """Shows that the values come from the fitted study `name`, or from the user if it is "".

        `stated` is what that study holds, by parameter. Empty boxes show it in grey.
        """
        self.source.setText(name.replace("&", "&&") or tr("my guesses below"))
        for key, field in self.fields.items():
            field.setEnabled(not (name and key in _OF_THE_FIT))
            if isinstance(field, ChoiceField) and name:
                field.restore(stated.get(key))
            elif isinstance(field, TextField):
                field.edit.setPlaceholderText(str(stated.get(key, field.hint)))
        effects = (stated.get(f"{kind}_COEFFICIENTS") for kind in ("DENSITY", "DETECTION"))
        self.covariates.show_fitted(list(filter(None, effects)), stated.get("ANIMAL_CLASSES", ""))

    def clear_guesses(self, stated: Mapping[str, Any]) -> None:
        """Empties the covariates and the boxes that would override a fitted study's values."""
        for name, field in self.fields.items():
            if name in stated and isinstance(field, TextField):
                field.restore(None)
        self.covariates.restore(None)
        self.fields["FIT_VARIATION"].restore(stated["FIT_VARIATION"])
        self.fields["DENSITY"].restore(["", stated["DENSITY_UNIT"]])
