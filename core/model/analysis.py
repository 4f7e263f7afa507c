"""What the user will fit, which may be simpler than what the study says is true."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from .landscape import Landscape, Sites
from .parameters import Model


@dataclass(frozen=True)
class Analysis:
    """Which of the study's terms the user will fit. The `Model` is the truth.

    A term that the truth lacks is never fitted, so its switch then changes nothing.
    """

    covariates: bool = True
    """If not, density and λ0 are fitted as the same everywhere, whatever makes them vary."""
    classes: bool = True
    """If not, the classes of animal, such as the sexes, are fitted as one."""
    learning: bool = True
    """If not, a learnt response is ignored."""

    def fitted(self, model: Model) -> Model:
        """The model without the classes and the learnt response, where those are left out."""
        return replace(
            model,
            classes=model.classes if self.classes else (),
            learnt_factor=model.learnt_factor if self.learning else None,
        )

    def omits_something(self, landscape: Landscape, model: Model, detectors: Sites) -> bool:
        """Whether this analysis leaves out a term that the truth has, at these detectors."""
        if (model.classes and not self.classes) or (model.learnt_factor and not self.learning):
            return True
        if self.covariates:
            return False
        has_patterns = landscape.surface is not None or landscape.land_cover is not None
        working = detectors.working
        of_detectors = np.column_stack([working.raw_covariates, landscape.heights(model, working)])
        return bool(has_patterns or len(landscape.on_density) or np.ptp(of_detectors, axis=0).any())


FULL_ANALYSIS = Analysis()
"""Fits every term of the truth."""
