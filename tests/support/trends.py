"""Settings in which the power to detect a trend is checked."""

from dataclasses import replace

import numpy as np

import scr_design as scr

GRID = 2000.0 * np.array([divmod(index, 8) for index in range(64)])
EFFORD = scr.Study(
    scr.Polygons.rectangle(0, 0, 14_000, 14_000),
    1000.0,
    0.1,
    scr.per_km2(0.5),
    occasions=5,
    detector=scr.Detector.PROXIMITY,
)
"""With GRID, the setting of Efford's trend simulations (MurrayEfford/secr-simulations)."""
EFFORD_SE = 0.0374

_UNLIKE = replace(EFFORD, sigma_variation=0.3, site_preference=1.0)
_CAMERAS = replace(_UNLIKE, detector=scr.Detector.COUNT, lambda0=0.3, density=scr.per_km2(0.3))
_SEXES = scr.AnimalClass("female", 0.6, 0.8), scr.AnimalClass("male", 0.4, 1.4)
_CLUSTERS = (
    9000.0 * np.array([divmod(index, 2) for index in range(4)])[:, None]
    + 1500.0 * np.array([divmod(index, 4) for index in range(12)])
).reshape(-1, 2)

SETTINGS = {
    "Efford's": (EFFORD, GRID, {}),
    "Animals differ, patchy": (replace(_UNLIKE, patchiness=0.5), GRID, {}),
    "Survival 0.85, very patchy, 2 years apart": (
        replace(EFFORD, patchiness=1.0, survival=0.85),
        GRID,
        {"surveys": 3, "yearly_change": -0.12, "years_between": 2},
    ),
    "Detection varies by 0.25": (EFFORD, GRID, {"detection_variation": 0.25}),
    "Differ, patchy, survival 0.85, detection 0.2": (
        replace(_UNLIKE, patchiness=0.5, survival=0.85),
        GRID,
        {"detection_variation": 0.2},
    ),
    "Cameras in clusters, differ, survival 0.9 and a steeper fall": (
        replace(_CAMERAS, patchiness=0.5, survival=0.9),
        _CLUSTERS,
        {"surveys": 3, "yearly_change": -0.25},
    ),
    "Sexes, survival 0.7, a rise": (
        replace(EFFORD, classes=_SEXES, survival=0.7),
        GRID,
        {"surveys": 2, "yearly_change": 0.15, "years_between": 3},
    ),
    "Survival 0.8, twelve surveys": (
        replace(EFFORD, survival=0.8),
        GRID,
        {"surveys": 12, "yearly_change": -0.03},
    ),
    "Traps, a learnt response, detection 0.2": (
        replace(EFFORD, detector=scr.Detector.MULTI_CATCH, lambda0=0.2, learnt_factor=2.0),
        GRID,
        {"surveys": 2, "yearly_change": -0.35, "detection_variation": 0.2},
    ),
}
"""The study, the detectors and the options of `monitor`."""
