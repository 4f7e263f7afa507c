"""scrdesign:adaptiveselect"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from .. import core
from ..core.choices import SitePattern
from ..core.text import tr
from ..ui import compat
from .base import Algorithm, Results
from .parameters import adaptive, assumptions
from .parameters import factories as make

if TYPE_CHECKING:
    from .job import Job


class AdaptiveSelect(Algorithm):
    ID, GROUP, KIND = "adaptiveselect", "adaptive", "selection"

    def displayName(self) -> str:
        return tr("Select sites for phase two")

    def shortHelpString(self) -> str:
        return tr(
            "For a rare, patchy species: take a cheap index at every site, and run SCR only where "
            "it is high. This picks those sites, and can lay detectors in them.\n"
            "Analyse the result with Fit an adaptive survey. An ordinary fit of the chosen sites "
            "would overstate density."
        )

    def declare(self) -> list[Any]:
        affordable = tr("In place of a threshold: this many sites, those with the highest index.")
        spacing = tr("Between neighbouring detectors in a site. Empty: σ.")
        bearing = tr("The compass direction of each transect: 0 is north and 90 east.")
        sites, detectors = (
            tr("The sites, marked by phase."),
            tr("The detectors of the chosen sites."),
        )
        return [
            *adaptive.sites(),
            adaptive.threshold(),
            make.integer("AFFORDABLE", tr("Sites that you can afford"), affordable),
            assumptions.sigma(),
            *adaptive.phase_costs(),
            *adaptive.site_pattern(SitePattern.TRANSECT, None),
            *make.advanced(
                make.number("DETECTOR_SPACING", tr("Detector spacing (metres)"), spacing),
                make.number("BEARING", tr("Bearing (degrees)"), bearing, 0.0),
                make.assume_metres(),
                make.seed(),
            ),
            make.layer_output("OUTPUT", tr("Sites by phase"), sites, compat.ANY_GEOMETRY),
            make.layer_output("DETECTORS", tr("Detectors"), detectors, optional=True),
            make.report_output(),
            *make.numeric_outputs(
                SELECTED=tr("Sites in phase two"),
                THRESHOLD=tr("Threshold"),
                EFFORT_SAVED=tr("Share of SCR effort saved"),
                COST=tr("Cost of both phases"),
                COST_SAVED=tr("Cost saved against SCR at every site"),
            ),
        ]

    def run_job(self, job: Job) -> Results:
        from .host import QgisHost
        from .reading import vectors
        from .reading.options import read_options
        from .reading.points import read_index_sites
        from .writing.adaptive import write_selection

        frame = vectors.frame_of(job, vectors.read_layer(job, "SITES"))
        sites, options = read_index_sites(job, frame), read_options(job, frame, but=["SITES"])
        selection = QgisHost(job, frame).call(core.adaptive_select, sites, **options)
        job.conclude(selection)
        write_selection(job, frame, selection)
        return selection.outputs
