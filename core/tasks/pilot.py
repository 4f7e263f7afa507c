"""Sets a survey up for fitting, on a mask that suits the σ that the fit finds."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from ..fitting.candidates import PLAUSIBLE, Candidate, rank_candidates
from ..fitting.maximum import maximum_of
from ..fitting.observations import first_guess
from ..fitting.pilot import PilotModel
from ..fitting.terms import Terms
from ..inputs.detectors import Detectors
from ..likelihood.maximiser import Maximum
from ..model.covariates import Covariates
from ..model.parameters import Model
from ..runtime.progress import Progress
from ..study.assumptions import Covariate, Study
from ..study.landscapes import MaskOptions
from ..survey.records import Survey, pooled
from ..survey.schedules import Schedule
from ..text import tr
from .ground import Ground, as_layout, builder_for, lay_mask
from .host import Host

_BUFFER_MARGIN = 1.25
_CELLS_PER_SIGMA = 2.0
_KEPT = (
    *("region", "buffer", "non_habitat", "mask", "missing_data", "land_cover", "resistance"),
    *("detector", "function", "shape", "crs", "layer_crs", "density_unit", "cell_size"),
    *("patchiness", "patch_size", "survival", "occasion_days"),
)


def unfitted(study: Study) -> Study:
    """Returns the study's ground, detector type and choice of covariates, without any estimates."""

    def blank(covariates: Sequence[Covariate]) -> tuple[Covariate, ...]:
        return tuple(Covariate(covariate.raster) for covariate in covariates)

    covers = (replace(cover, density=float(cover.density > 0)) for cover in study.cover_classes)
    return Study(
        **{name: getattr(study, name) for name in _KEPT},
        density_covariates=blank(study.density_covariates),
        detection_covariates=blank(study.detection_covariates),
        cover_classes=tuple(covers),
    )


@dataclass(frozen=True, eq=False)
class PilotSetUp:
    """All that a fit needs but its mask, which depends on σ."""

    study: Study
    """As `unfitted` gives it. Its `shape` is where the search for that starts."""
    surveys: dict[str, Survey]
    """By session."""
    stations: Detectors
    """Those of each session in turn."""
    station_covariates: Covariates
    schedule: Schedule | None
    terms: Terms
    standardise: bool
    host: Host

    def maximum(self, with_prior: bool) -> tuple[Ground, PilotModel, Maximum]:
        """Returns the ground, the model and the top of its likelihood or posterior.

        The mask is laid again if a default buffer or cell size turns out too narrow or too coarse.
        """
        progress = self.host.progress.silent()
        ground, pilot = self._on_mask_for(self._first_guess)
        pilot, top = maximum_of(pilot, with_prior, progress)
        if self._needs_new_mask(fitted := pilot.as_model(top.theta)):
            ground, pilot = self._on_mask_for(fitted)
            pilot, top = maximum_of(pilot, with_prior, progress)
        self._tell_of_land_covers(ground.study, pilot)
        return ground, pilot, top

    def ranked_models(
        self, pilot: PilotModel, with_variation: bool, progress: Progress
    ) -> list[Candidate]:
        """Returns the sensible models, best first, on one mask that every plausible one suits."""
        ranked = rank_candidates(pilot, with_variation, progress.part(0, 0.5))
        plausible = [
            candidate.model
            for candidate in ranked
            if candidate.model and candidate.aic < ranked[0].aic + PLAUSIBLE
        ]
        widest = max(plausible, key=lambda model: model.widest.default_buffer, default=pilot.guess)
        if self._is_too_narrow(pilot.guess, widest):
            return rank_candidates(
                self._on_mask_for(widest)[1], with_variation, progress.part(0.5, 1)
            )
        return ranked

    @cached_property
    def _first_guess(self) -> Model:
        """A rough detection curve from the recaptures, in metres of least-cost distance."""
        survey, study = pooled(list(self.surveys.values())), self.study
        guess = first_guess(survey, study.function, study.shape)
        builder = builder_for(study, self.host)
        resistance = builder.resistance_levels(self._assuming(guess), survey.xy)[0]
        guess = guess.on_ground(1 / resistance)
        variation = self.terms.variation.values
        return replace(guess, shape=study.shape or guess.shape, variation=variation)

    def _assuming(self, guess: Model) -> Study:
        return replace(
            self.study,
            sigma=guess.sigma,
            shape=guess.shape,
            function=guess.function,
            classes=guess.classes,
            sigma_variation=guess.variation.sigma or None,
        )

    def _on_mask_for(self, guess: Model) -> tuple[Ground, PilotModel]:
        options = MaskOptions((), _CELLS_PER_SIGMA, _BUFFER_MARGIN, finds_classes=True)
        ground = lay_mask(self._assuming(guess), self.stations.xy, self.host, options)
        bare = Ground(replace(ground.study, station_covariates=()), ground.landscape)
        sites = as_layout(bare, self.stations, self.host, len(self.surveys))
        start = replace(guess, classes=(), learnt_factor=None)
        start = replace(
            start if guess.function == self.study.function else self._first_guess,
            detector=self.study.detector,
            cover_densities=tuple(cover.density for cover in ground.study.cover_classes),
            patchiness=self.study.patchiness or 0.0,
            patch_size=self.study.patch_size,
        )
        return ground, PilotModel(
            ground.landscape,
            self.surveys,
            start,
            sites.raw_covariates,
            self.station_covariates,
            self.schedule,
            self.standardise,
            self.terms,
        )

    def _is_too_narrow(self, laid_for: Model, fitted: Model) -> bool:
        is_default = self.study.buffer is None and self.study.mask is None
        return (
            is_default and fitted.widest.default_buffer > _BUFFER_MARGIN * laid_for.default_buffer
        )

    def _needs_new_mask(self, fitted: Model) -> bool:
        least_sigma = min(kind.sigma for kind in fitted.by_class)
        has_default_cells = self.study.cell_size is None and self.study.mask is None
        is_coarse = has_default_cells and least_sigma < 0.75 * self._first_guess.sigma
        return is_coarse or self._is_too_narrow(self._first_guess, fitted)

    def _tell_of_land_covers(self, study: Study, pilot: PilotModel) -> None:
        rare = []
        for index, (cover, density) in enumerate(
            zip(study.cover_classes, pilot.guess.cover_densities)
        ):
            if cover.density and not density:
                message = tr(
                    "The data find no animals in land cover {0}, so its density was set to 0. If "
                    "few stations are near it, density is too low and its interval too narrow."
                )
                self.host.warn(message.format(cover.name))
            elif density and index not in pilot.covers:
                rare.append(cover.name)
        if rare:
            message = tr(
                "This land cover is too rare to estimate, and is taken to be like {0}: {1}."
            )
            self.host.note(
                message.format(study.cover_classes[pilot.covers[0]].name, ", ".join(rare))
            )
