"""scrdesign:candidatesites"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from .. import core
from ..core.text import tr
from .base import Algorithm, Results
from .parameters import assumptions, constraints
from .parameters import factories as make

if TYPE_CHECKING:
    from .job import Job


class CandidateSites(Algorithm):
    ID, GROUP, KIND = "candidatesites", "design", "candidates"

    def displayName(self) -> str:
        return tr("Build candidate sites")

    def shortHelpString(self) -> str:
        return tr(
            "Makes the sites among which Design a survey chooses. Use it to see them, or to "
            "delete, move and add sites by hand and give them back as its candidates."
        )

    def declare(self) -> list[Any]:
        alias = tr("Another name for the candidate spacing, which wins if both are given.")
        return [
            assumptions.region(),
            assumptions.study(),
            assumptions.sigma(),
            assumptions.patchiness(),
            *constraints.access(),
            *make.advanced(
                assumptions.override(),
                assumptions.non_habitat(),
                make.number("SPACING", tr("Spacing (metres)"), alias),
                make.assume_metres(),
            ),
            make.layer_output("OUTPUT", tr("Candidate sites"), tr("A point for each site.")),
            *make.numeric_outputs(SITES=tr("Sites")),
        ]

    def run_job(self, job: Job) -> Results:
        from ..core.errors import require_positive
        from ..ui import styles
        from .host import QgisHost
        from .reading.options import read_options
        from .reading.study import StudyReader
        from .writing.appearance import Appearance
        from .writing.layouts import located_table

        reader = StudyReader(job, estimated=True)
        reader.warn_of_dropped_rules()
        options = read_options(job, reader.frame)
        if job.given("CANDIDATE_SPACING"):
            job.unused(tr("CANDIDATE_SPACING is given."), "SPACING", "SIGMA", "PATCHINESS")
        elif job.given("SPACING"):
            job.unused(tr("SPACING is given."), "SIGMA", "PATCHINESS")
            require_positive("SPACING", job.number("SPACING"))
            options["candidate_spacing"] = job.number("SPACING")
        sites = QgisHost(job, reader.frame).call(core.candidate_sites, reader.study, **options)
        appearance = Appearance(styles.candidates, job.inputs)
        job.outputs.layer("OUTPUT", located_table(reader.frame, sites.xy), appearance)
        job.name.gist = tr("{0:,} sites").format(len(sites))
        return {"SITES": len(sites)}
