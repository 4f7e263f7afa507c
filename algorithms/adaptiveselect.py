"""scrdesign:adaptiveselect"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from ..core.choices import SitePattern
from ..core.text import tr
from ..ui import compat
from .base import Algorithm, Results
from .parameters import adaptive, assumptions
from .parameters import factories as make

if TYPE_CHECKING:
    from .job import Job

_SHARING_SIGMAS = 5.0  # The width of a 95% home range.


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
        from ..core.adaptive.selection import select, site_detectors
        from ..core.errors import require_between
        from ..core.reports.adaptive import selection_report, selection_verdict
        from .reading.adaptive import close_pairs, read_phase_costs, read_sites
        from .writing.adaptive import write_selection

        sites, sigma, pattern = read_sites(job), job.number("SIGMA"), None
        require_between("SIGMA", sigma, 0)
        affordable = job.integer("AFFORDABLE") if job.given("AFFORDABLE") else None
        rule = job.optional_number("THRESHOLD"), affordable
        selection = select(sites.index, *rule, read_phase_costs(job), job.integer("SEED"))
        if job.given("DETECTORS_PER_SITE"):
            kind, count = (
                SitePattern(job.choice("DETECTOR_PATTERN")),
                job.integer("DETECTORS_PER_SITE"),
            )
            pattern = site_detectors(
                kind, count, job.number("DETECTOR_SPACING", sigma), job.number("BEARING")
            )
        job.warn(*selection.doubts(close_pairs(sites.geometries, _SHARING_SIGMAS * sigma), sigma))
        xy = write_selection(job, sites, selection, pattern)
        view = sites.centres, sites.outlines, xy
        verdict = selection_verdict(selection, not job.warnings)
        job.conclude(verdict, lambda page: selection_report(page, selection, *view))
        return {
            "SELECTED": int(selection.chosen.sum()),
            "THRESHOLD": selection.threshold,
            "EFFORT_SAVED": selection.effort_saved,
            "COST": selection.cost,
            "COST_SAVED": selection.cost_saved,
        }
