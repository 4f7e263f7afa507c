"""Classes of sites that must each get detectors: strata, and quantile classes of covariates."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..arrays import Array
from ..assessment.covariate_coverage import site_covariates
from ..errors import require_between
from ..geometry.area import Area
from ..geometry.strata import equal_strata
from ..model.landscape import Landscape, Sites
from ..runtime.progress import SILENT, Progress
from ..text import number, tr
from .constraints import Quota

_MOST_STRATA = 2000
_MOST_CLASSES = 100


def polygon_strata(xy: Array, strata: Sequence[tuple[str, Area]], least: int) -> Quota:
    """Where strata overlap, a site belongs to the first."""
    labels = np.full(len(xy), -1)
    for label, (_, area) in enumerate(strata):
        low, high = area.bounds
        near = np.flatnonzero((labels < 0) & ((xy >= low) & (xy <= high)).all(axis=1))
        labels[near[area.contains(xy[near])]] = label
    return Quota("STRATA", tuple(name for name, _ in strata), labels, least)


def automatic_strata(
    xy: Array, landscape: Landscape, count: int, least: int, progress: Progress = SILENT
) -> Quota:
    cells = landscape.xy[landscape.inside]
    require_between("STRATA_COUNT", count, 1, min(len(cells), _MOST_STRATA))
    names = tuple(tr("stratum {0}").format(index + 1) for index in range(count))
    return Quota("STRATA_COUNT", names, equal_strata(cells, count, progress).label(xy), least)


def covariate_classes(landscape: Landscape, sites: Sites, classes: int) -> list[Quota]:
    """A quota for each covariate. Tied values give fewer classes than were asked for."""
    require_between("COVARIATE_CLASSES", classes, 1, _MOST_CLASSES)
    covariates = landscape.density_effect.covariates, landscape.detection_effect.covariates
    offered = np.hstack([group.values[landscape.inside] for group in covariates]).T
    names = [name for group in covariates for name in group.names]
    quotas = []
    for name, values, at_sites in zip(names, offered, site_covariates(landscape, sites).T):
        values = np.sort(values[np.isfinite(values)])
        tops = np.unique(
            values[np.ceil(np.arange(1, classes + 1) / classes * len(values) - 1).astype(int)]
        )
        # Averaging a raster leaves rounding noise, which must not split equal values.
        noise = 1e-7 * (values[-1] - values[0])
        tops = tops[np.append(np.diff(tops) > noise, True)]
        labels = np.searchsorted(tops[:-1] + noise, at_sites)
        titles = tuple(tr("{0} up to {1}").format(name, number(top)) for top in tops)
        quotas.append(Quota("COVARIATE_CLASSES", titles, labels, 1))
    return quotas
