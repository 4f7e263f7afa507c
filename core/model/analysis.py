"""What the user will fit, which may be simpler than what the study says is true."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..choices import Detector
from .landscape import Landscape, Sites
from .parameters import Model
from .variation import ALIKE


@dataclass(frozen=True)
class Analysis:
    """Which of the study's terms the user will fit. The `Model` is the truth.

    A term that the truth lacks is never fitted, so its switch then changes nothing. The exception
    is `variation`, since nobody knows beforehand that animals are alike.
    """

    covariates: bool = True
    """If not, density and λ0 are fitted as the same everywhere, whatever makes them vary."""
    classes: bool = True
    """If not, the classes of animal, such as the sexes, are fitted as one."""
    learning: bool = True
    """If not, a learnt response is ignored."""
    variation: bool = False
    """Whether the fit allows for animals that differ. The usual fits in secr and oSCR do not."""

    def fitted(self, model: Model) -> Model:
        """The model without whichever of classes, learning and variation are left out.

        Every analysis takes the population to be closed.
        """
        return replace(
            model,
            classes=model.classes if self.classes else (),
            learnt_factor=model.learnt_factor if self.learning else None,
            variation=model.variation if self.variation else ALIKE,
            survival=None,
        )

    def omits_something(self, landscape: Landscape, model: Model, detectors: Sites) -> bool:
        """Whether this analysis leaves out a term that the truth has, besides any turnover."""
        if (model.classes and not self.classes) or (model.learnt_factor and not self.learning):
            return True
        if model.variation and not self.variation:
            return True
        if model.variation.preference and model.detector == Detector.MULTI_CATCH:
            return True  # No fit allows for a preference among traps that compete.
        if self.covariates:
            return False
        has_patterns = landscape.surface is not None or landscape.land_cover is not None
        working = detectors.working
        of_detectors = np.column_stack([working.raw_covariates, landscape.heights(model, working)])
        return bool(has_patterns or len(landscape.on_density) or np.ptp(of_detectors, axis=0).any())


USUAL_ANALYSIS = Analysis()
"""Fits every term of the truth, but takes the animals of a class to be alike."""
