"""scrdesign:adaptivesimulate"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from .. import core
from ..core.choices import Detector, Function, SitePattern
from ..core.text import tr
from ..ui import compat
from .base import Algorithm, Results
from .parameters import adaptive, assumptions, truth
from .parameters import factories as make

if TYPE_CHECKING:
    from .job import Job


class AdaptiveSimulate(Algorithm):
    ID, GROUP, KIND = "adaptivesimulate", "adaptive", "simulation"

    def displayName(self) -> str:
        return tr("Simulate an adaptive survey")

    def shortHelpString(self) -> str:
        return tr(
            "Tells whether a two-phase survey would pay, and at which threshold. It simulates the "
            "five schemes of Wong, Fuller and Royle (2018), whose study the defaults repeat with "
            "σ as 1 km. 1,000 replicates take a minute or two."
        )

    def declare(self) -> list[Any]:
        rate = tr("The mean index that one animal adds at its site, such as scats found.")
        dispersion = tr("k of gamma-Poisson abundance: 1 is patchy, and 0.3 very. Empty: Poisson.")
        thresholds = tr("As in 2;4;6. Empty: a range from surveying most sites to surveying few.")
        sweep = tr("AS-SCR+ at each threshold, from the first 200 replicates.")
        return [
            make.integer("SITE_COUNT", tr("Sites"), tr("How many sites get the index."), 100),
            make.number("ABUNDANCE", tr("Animals in a site"), tr("The mean over all sites."), 2.0),
            make.number("INDEX_RATE", tr("Index for each animal"), rate, 3.0),
            adaptive.threshold(4.0),
            assumptions.sigma(1000.0),
            assumptions.lambda0(0.1),
            assumptions.occasions(3),
            *adaptive.phase_costs(),
            truth.replicates(1000),
            *make.advanced(
                make.text("THRESHOLDS", tr("Thresholds to compare"), thresholds),
                adaptive.index_type(),
                make.number("DISPERSION", tr("Dispersion of abundance"), dispersion),
                make.number(
                    "SITE_WIDTH", tr("Site width (metres)"), tr("East to west. Empty: 5σ.")
                ),
                make.number(
                    "SITE_HEIGHT", tr("Site length (metres)"), tr("South to north. Empty: 6σ.")
                ),
                *adaptive.site_pattern(SitePattern.U_TRANSECT, 51),
                make.number(
                    "DETECTOR_SPACING",
                    tr("Detector spacing (metres)"),
                    tr("Within a site. Empty: σ/10."),
                ),
                assumptions.detector_type(Detector.PROXIMITY),
                *assumptions.detection_curve(Function.HN),
                make.seed(),
            ),
            make.layer_output("OUTPUT", tr("Schemes"), tr("A row for each scheme."), compat.TABLES),
            make.layer_output("SWEEP", tr("Thresholds"), sweep, compat.TABLES, optional=True),
            make.report_output(),
            *make.numeric_outputs(BEST_THRESHOLD=tr("Recommended threshold")),
        ]

    def run_job(self, job: Job) -> Results:
        from .host import QgisHost
        from .reading.frame import Frame
        from .reading.options import read_numbers, read_options

        frame = Frame.nowhere()
        options = read_options(job, frame) | {"thresholds": read_numbers(job, "THRESHOLDS")}
        schemes = QgisHost(job, frame).call(core.adaptive_simulate, **options)
        job.conclude(schemes)
        job.write_rows("OUTPUT", schemes.table)
        job.write_rows("SWEEP", schemes.sweep)
        return schemes.outputs
