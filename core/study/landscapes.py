"""Builds a study's landscape, and settles the values that depend on the ground."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Callable

import numpy as np
from scipy.spatial import cKDTree

from ..arrays import Array, floats
from ..choices import MissingData
from ..errors import InputError, Warn, require_between, require_positive
from ..geometry.area import Area, Restricted, Surroundings, bounds_of
from ..geometry.lattice import Lattice, cell_side, share_covered
from ..geometry.mask import closed_cells, mask_cells, rim_cells
from ..geometry.raster import Raster
from ..geometry.spacing import typical_gap
from ..model.covariates import Covariates, LandCover
from ..model.landscape import Landscape, Pieces
from ..model.parameters import height_of, peak_hazard
from ..model.resistance import Resistance
from ..runtime.progress import SILENT, Progress
from ..text import length, number, percent, tr
from .assumptions import Baseline, Covariate, CoverClass, RasterFile, Study
from .pieces import Cutter, Cutting, points_each, spread_points

_REFINEMENTS = 6
_DETOUR_SQUARES = 6
_FINE_CANDIDATES = 2000
_PROBES = 200_000
_ROUNDING = 0.005  # Between two masks' sums of one effect.
_FEW_CODES, _MANY_CODES = 12, 50


@dataclass(frozen=True)
class MaskOptions:
    """What a task asks of the mask, beyond the study."""

    sigma_factors: Sequence[float] = ()
    """The mask must also suit these multiples of σ."""
    cells_per_sigma: float = 1.5
    buffer_margin: float = 1.0
    finds_classes: bool = False
    """Land-cover codes that the study does not list become classes of their own."""
    is_shown: bool = False
    """The cells are written out, so each is whole and has its own covariate means."""


@dataclass(frozen=True, eq=False)
class LandscapeBuilder:
    """Lays a mask over a study's ground, and reads the study's rasters onto it."""

    open_raster: Callable[[str, RasterFile], Raster]
    """Opens a raster, given the parameter that messages should blame and the file."""
    warn: Warn
    progress: Progress = SILENT

    def build(
        self, study: Study, sites: Array | None = None, options: MaskOptions | None = None
    ) -> tuple[Study, Landscape]:
        """Returns the study, with its ground, squares and land covers filled in, and its landscape.

        Without a region or a mask, the buffer is drawn round the points `sites`.
        """
        options = options or MaskOptions()
        typical, low = self.resistance_levels(study, sites)
        study, xy, cell_size = self._cells(study, sites, options, typical, low)
        is_alike = study.mask is not None and abs((study.grain or 0) / cell_size - 1) < 1e-3
        has_covariates = study.density_covariates or study.detection_covariates
        cells_are_squares = options.is_shown or is_alike or not has_covariates
        cutting = Cutter(
            study,
            xy,
            cell_size,
            None if cells_are_squares else _corner(study, cell_size),
            options.is_shown or study.mask is not None,
            self._open_all("DENSITY", study.density_covariates),
            self._open_any("CLASS_RASTER", study.land_cover),
            self._open_any("DENSITY_SURFACE", study.density_surface),
        ).cut()
        self._check(study, cutting, cell_size)
        kept, cell = np.unique(cutting.cell, return_inverse=True)
        study, land_cover = self._land_cover(study, cutting, options.finds_classes)
        squares, in_region = cutting.squares, cutting.in_region | (not cutting.in_region.any())
        on_density = _covariates(
            study.density_covariates,
            squares.values[cutting.square],
            cutting.share * in_region * (cell_size / squares.side) ** 2,
            lambda places: squares.values[squares.index(places)],
        )
        landscape = Landscape(
            xy=xy[kept],
            cell_size=cell_size,
            in_region=in_region,
            density_covariates=on_density,
            surface=cutting.surface if study.density_surface else None,
            rim=_rim(study, xy, cell_size, cutting.lacking),
            resistance=self._resistance(study, xy[kept], cell_size, typical),
            land_cover=land_cover,
            cut=Pieces(cell, cutting.share),
        )
        landscape = replace(landscape, detection_covariates=self._probes(study, landscape, cutting))
        self._check_for_codes(study, landscape)
        return study, landscape

    def _open_any(self, parameter: str, file: RasterFile | None) -> Raster | None:
        return None if file is None else self.open_raster(parameter, file)

    def _open_all(self, kind: str, covariates: Sequence[Covariate]) -> list[Raster]:
        return [self.open_raster(f"{kind}_RASTERS", covariate.raster) for covariate in covariates]

    def resistance_levels(self, study: Study, sites: Array | None = None) -> tuple[float, float]:
        """The median and the lowest decile of the region's resistance; 1 where they are near it."""
        if study.resistance is None:
            return 1.0, 1.0
        sigma = min(curve.sigma for curve in study.curves)
        places = study.surroundings.xy if study.surroundings else sites
        places = places if study.mask is None else study.mask
        area = study.region or Surroundings(_required(places), sigma)
        share, box = share_covered(area)
        side = math.sqrt(max(share, 1e-3) * box / 2000)
        probes = Lattice.over(area.bounds, side, area.bounds.mean(axis=0)).points()
        probes = probes[area.contains(probes) | (not area.contains(probes).any())]
        cost = self._costs(study.resistance, probes, min(sigma / 3, 2 * side))
        typical, low = (1.0 if 0.8 <= q <= 1.25 else q for q in np.nanquantile(cost, [0.5, 0.1]))
        return float(typical), float(max(low, typical / 3))

    def candidate_spacing(self, study: Study) -> float:
        """Returns the default distance between candidate sites.

        It is 2σ/3, or less in a narrow patchy region, so that detectors can reach the edges.
        """
        spacing = (
            min(curve.sigma for curve in study.curves) * 2 / 3 / self.resistance_levels(study)[0]
        )
        if study.region is None or not study.patchiness:
            return spacing
        region = study.region
        across = max(region.area / region.length / 2, math.sqrt(region.area / _FINE_CANDIDATES))
        return min(spacing, max(across, spacing / 3))

    def _costs(self, file: RasterFile, xy: Array, side: float) -> Array:
        raster = self.open_raster("RESISTANCE", file)
        cost = raster.means(xy, side).mean
        raster.require_some_data(cost)
        if np.nanmin(cost) <= 0:
            message = tr("It has values of zero or less. Rescale it so that ordinary ground is 1.")
            raise InputError("RESISTANCE", message)
        return cost

    def _resistance(
        self, study: Study, cells: Array, cell_size: float, typical: float
    ) -> Resistance | None:
        """On a lattice twice as fine as the study's squares."""
        if study.resistance is None:
            return None
        side = study.grain or cell_size
        if study.mask is None:  # Squares that were chosen for a larger σ would be too coarse.
            side = min(side, min(curve.sigma for curve in study.curves) / 1.5 / typical)
        bounds = bounds_of(cells, _DETOUR_SQUARES * side + cell_size)
        lattice = Lattice.over(bounds, side / 2, _corner(study, cell_size) + side / 2)
        image = self._costs(study.resistance, lattice.points(), side / 2).reshape(lattice.shape)
        lacking = int(np.isnan(image[lattice.nearest(cells)]).sum())
        if lacking:
            message = tr(
                "{0:,} mask cells have no resistance data and were given the median, {1}. To mark "
                "a barrier, use a high value instead."
            )
            self.warn(message.format(lacking, number(typical)))
        probes = lattice.points_at(np.arange(0, image.size, image.size // 500 + 1))
        at_points = self.open_raster("RESISTANCE", study.resistance).at(probes)
        with np.errstate(all="ignore"):
            blur = np.abs(np.log(at_points / image[lattice.nearest(probes)]))
        if np.mean(blur > 0.2) > 0.2:
            message = tr(
                "Resistance varies within the squares of {0} over which it is averaged. Animals "
                "would find cheaper paths than these, unless σ was fitted in the same way."
            )
            self.warn(message.format(length(side / 2)))
        if not 0.5 <= typical <= 2:
            message = tr(
                "The median resistance is {0}, so σ is that many times the distance on ordinary "
                "ground. Rescale the raster to make that 1, unless σ is fitted with it."
            )
            self.warn(message.format(number(typical)))
        return Resistance(lattice, np.where(np.isnan(image), typical, image), typical)

    def _cells(
        self, study: Study, sites: Array | None, options: MaskOptions, typical: float, low: float
    ) -> tuple[Study, Array, float]:
        if study.cell_size is not None:
            require_positive("SPACING", study.cell_size)
        require_between("BUFFER", study.buffer or 0.0, 0)
        if study.mask is not None:
            study = self._with_mask_cells(study, study.mask)
            return study, np.asarray(study.mask), study.cell_size or study.grain or 0.0
        buffer, widest, side = study.buffer, study.buffer, study.cell_size
        if not options.is_shown or buffer is None or side is None:
            side = min(curve.sigma for curve in study.curves) / options.cells_per_sigma / typical
        if buffer is None or widest is None:
            buffer = (
                options.buffer_margin * max(curve.default_buffer for curve in study.curves) / low
            )
            widest = buffer * max([1, *options.sigma_factors])
        cell_size = study.cell_size or side * min(1.0, 1.5 * min(options.sigma_factors, default=1))
        if study.region is None:
            study = replace(study, grain=study.grain or side)
            return self._round_sites(study, sites, buffer, widest, cell_size)
        grain = study.grain or min(side, math.sqrt(study.region.area) / 4)
        region, study = study.region, replace(study, grain=grain)
        if buffer == 0:
            refinements = 0 if study.cell_size else _REFINEMENTS
            xy, cell_size = closed_cells(region, cell_size, refinements, self.progress)
            excess = len(xy) * cell_size**2 / region.area - 1
            if options.is_shown and abs(excess) > 0.05:
                message = tr(
                    "The mask's area is {0} off the region's, as its cells are coarse. Lower "
                    "SPACING."
                )
                self.warn(message.format(percent(excess, 0)))
        reach = widest if options.is_shown else max(widest, 0.71 * cell_size)
        return study, mask_cells(region, reach, cell_size, self.progress), cell_size

    def _round_sites(
        self, study: Study, sites: Array | None, buffer: float, widest: float, cell_size: float
    ) -> tuple[Study, Array, float]:
        if buffer == 0:
            message = tr(
                "A buffer of 0 closes the region, but there is none. Give REGION or a buffer."
            )
            raise InputError("BUFFER", message)
        around = study.surroundings or Surroundings(_required(sites), buffer)
        places = around.xy if sites is None else np.vstack([around.xy, sites])
        reach = max(widest, around.radius)
        xy = mask_cells(places, reach, cell_size, self.progress, around.bounds[0])
        return replace(study, surroundings=around), xy, cell_size

    def _with_mask_cells(self, study: Study, mask: Array) -> Study:
        found, given = cell_side(mask), study.cell_size
        if given is not None and (found is None or abs(given / found - 1) < 0.02):
            found = given
        elif found is None:
            message = tr(
                "Its points are not a regular grid. Use one, or give their cell size in SPACING."
            )
            raise InputError("MASK", message)
        elif given is not None:
            message = tr("SPACING was not used: the cells of MASK are {0} wide.")
            self.warn(message.format(length(found)))
        return replace(study, cell_size=found, grain=study.grain or found, surroundings=None)

    def _check(self, study: Study, cutting: Cutting, cell_size: float) -> None:
        lacking = round(cutting.lacking.sum())
        if lacking:
            message = tr(
                "{0:,} of {1:,} mask cells have no density data and were treated as non-habitat. "
                "If animals live there, use a wider raster or set MISSING_DATA to the nearest "
                "value."
            )
            self.warn(message.format(lacking, round(lacking + cutting.share.sum())))
        if np.any(cutting.surface < 0):
            message = tr("It has negative values. Set its no-data value, or use it as a covariate.")
            raise InputError("DENSITY_SURFACE", message)
        if study.region is not None:
            held = cutting.share[cutting.in_region].sum() * cell_size**2 / study.region.area
            if held < (0.5 if study.mask is not None else 0.01):
                message = tr(
                    "Only {0} of REGION is habitat on this mask. Density is the mean over that "
                    "part, or over the whole mask if there is none."
                )
                self.warn(message.format(percent(held, 0)))

    def _land_cover(
        self, study: Study, cutting: Cutting, finds_classes: bool
    ) -> tuple[Study, LandCover | None]:
        if study.land_cover is None:
            return study, None
        raster, classes = self.open_raster("CLASS_RASTER", study.land_cover), study.cover_classes
        present = set(np.unique(cutting.code).tolist())
        listed = {code for cover in classes for code in cover.codes}
        if present - listed and not finds_classes:
            message = tr(
                "It gives no density for these codes of “{0}”: {1}. Add them, as in 10=1; 20=0.4; "
                "80=0, or make them no-data."
            )
            codes = ", ".join(map(str, sorted(present - listed)))
            raise InputError("CLASS_DENSITIES", message.format(raster.name, codes))
        if listed - present and study.baselines[0] is None:
            message = tr("These codes of CLASS_DENSITIES are nowhere on the mask: {0}.")
            self.warn(message.format(", ".join(map(str, sorted(listed - present)))))
        classes += tuple(CoverClass((code,)) for code in sorted(present - listed))
        index = {code: at for at, cover in enumerate(classes) for code in cover.codes}

        def labels(codes: Array) -> Array:
            distinct, which = np.unique(np.nan_to_num(codes, nan=0.5), return_inverse=True)
            return np.array([index.get(code, -1) for code in distinct.tolist()], np.int64)[which]

        names = tuple(cover.name for cover in classes)
        cover = LandCover(names, labels(cutting.code), lambda xy: labels(raster.at(xy, True)))
        return replace(study, cover_classes=classes), cover

    def _probes(self, study: Study, landscape: Landscape, cutting: Cutting) -> Covariates | None:
        """Detection acts at points, so its covariates are known by points all over the region."""
        if not study.detection_covariates:
            return None
        rasters = self._open_all("DETECTION", study.detection_covariates)
        fill, side = study.missing_data == MissingData.NEAREST, cutting.squares.side
        inside = landscape.xy[landscape.region_habitat > 0]
        each = points_each(_PROBES * side**2 / landscape.region_area)
        if study.mask is not None:
            side, xy = landscape.cell_size, spread_points(inside, landscape.cell_size, each)
        else:
            near = Surroundings.of_cells(inside, landscape.cell_size + side)
            xy = spread_points(cutting.squares.xy[near.contains(cutting.squares.xy)], side, each)
            xy = xy[self._is_region_habitat(study, xy, cutting.lacking.any())]
        for raster in rasters:
            raster.require_some_data(raster.at(xy[:: len(xy) // 5000 + 1]))
        at = partial(_columns, rasters, fill)
        return _covariates(study.detection_covariates, at(xy), np.full(len(xy), 1 / each), at)

    def _is_region_habitat(self, study: Study, xy: Array, has_gaps: bool) -> Array:
        area: Area | None = study.region or study.surroundings
        kept = np.ones(len(xy), bool) if area is None else area.contains(xy)
        if study.non_habitat is not None:
            kept &= ~study.non_habitat.contains(xy)
        files = (
            *(covariate.raster for covariate in study.density_covariates),
            study.land_cover,
            study.density_surface,
        )
        for file in filter(None, files if has_gaps else ()):
            kept &= np.isfinite(self.open_raster("DENSITY_RASTERS", file).at(xy))
        return kept if kept.any() else ~kept

    def _check_for_codes(self, study: Study, landscape: Landscape) -> None:
        cells = landscape.xy[:: len(landscape) // 100 + 1]
        xy = spread_points(cells, landscape.cell_size, 5)
        for kind, covariates, fix in (
            ("DENSITY", study.density_covariates, tr("give it as CLASS_RASTER")),
            ("DETECTION", study.detection_covariates, tr("give a 0-or-1 raster for each class")),
        ):
            for raster in self._open_all(kind, covariates):
                values = raster.at(xy)
                codes = np.unique(values[np.isfinite(values)])
                if len(codes) < 3 or np.any(codes % 1):
                    continue
                is_gappy = len(codes) <= _MANY_CODES and np.ptp(codes) > 3 * len(codes)
                if len(codes) <= _FEW_CODES or is_gappy:
                    message = tr(
                        "“{0}” looks like class codes ({1}, …), but is used as a quantity. If it "
                        "is land cover, {2}."
                    )
                    shown = ", ".join(f"{code:g}" for code in codes[:3])
                    self.warn(message.format(raster.name, shown, fix))


def _required(places: Array | None) -> Array:
    if places is None:
        raise InputError("REGION", tr("It is empty. Choose the polygons of the study area."))
    return places


def open_ground(study: Study) -> Area:
    """Where a detector may stand: the region, or what stands for it, less the non-habitat."""
    area: Area | None = study.region or study.surroundings
    if area is None:
        mask = _required(study.mask)
        area = Surroundings.of_cells(mask, cell_side(mask) or study.cell_size or typical_gap(mask))
    return area if study.non_habitat is None else Restricted.outside(area, study.non_habitat)


def _columns(rasters: Sequence[Raster], fill: bool, xy: Array) -> Array:
    return np.column_stack([raster.at(xy, fill) for raster in rasters])


def _covariates(terms: Sequence[Covariate], values: Array, weights: Array, at: Any) -> Covariates:
    centre = floats([term.centre for term in terms])
    scale = floats([term.scale for term in terms])
    return Covariates(tuple(term.name for term in terms), values, centre, scale, weights, at)


def _corner(study: Study, cell_size: float) -> Array:
    """Where the study's squares begin."""
    area = study.region or study.surroundings
    return np.asarray(study.mask).min(axis=0) - cell_size / 2 if area is None else area.bounds[0]


def _rim(study: Study, xy: Array, cell_size: float, lacking: Array) -> Array:
    if study.buffer == 0:
        return np.empty((0, 2))
    rim = rim_cells(xy, cell_size)
    if study.non_habitat is not None:
        rim = rim[~study.non_habitat.contains(rim)]
    # The buffer is not to blame where the habitat ends before it does.
    return rim[lacking[cKDTree(xy).query(rim)[1]] < 0.5] if len(rim) and lacking.any() else rim


def settled(study: Study, landscape: Landscape, warn: Warn) -> Study:
    """Returns the study with all that depends on the ground filled in from `landscape`.

    That is each covariate's centre and scale, and density and λ0 as this region's means. A study
    whose baselines hold is applied unchanged, so its means follow the ground, and `warn` is told.
    """
    model, (for_density, for_detection) = study.curves[0], study.baselines

    def scaled(terms: Sequence[Covariate], found: Covariates) -> tuple[Covariate, ...]:
        rows = zip(terms, np.asarray(found.centre).tolist(), np.asarray(found.scale).tolist())
        return tuple(replace(term, centre=centre, scale=scale) for term, centre, scale in rows)

    def gain(kind: str, level: str, log_mean: float, baseline: Baseline | None) -> float:
        change = 0.0 if baseline is None else log_mean - baseline.log_effect
        if not abs(change) < 200:
            message = tr("With these coefficients and rasters the effect overflows. Check them.")
            raise InputError(f"{kind}_COEFFICIENTS", message)
        if baseline is None or baseline.is_typed:
            return math.exp(change)
        # A mask that stands for the region has a ragged edge, which moves with its cells.
        if abs(change) > _ROUNDING * (1 if study.surroundings is None else 4):
            message = tr(
                "The study's covariates are applied unchanged to this ground and these rasters, "
                "which makes the mean {0} {1} times the study's. If you know it better, give it."
            )
            warn(message.format(level, number(math.exp(change))))
        return math.exp(change) if abs(change) > _ROUNDING else 1.0

    on_density = landscape.density_effect(model)[1]
    on_detection = landscape.on_detection.log_mean_effect(model.detection_coefficients)
    density_factor = gain("DENSITY", "DENSITY", on_density, for_density)
    lambda0_factor = gain("DETECTION", "LAMBDA0", on_detection, for_detection)

    def restated(animals: Any) -> dict[str, Any]:
        lambda0 = animals.lambda0
        if lambda0 and lambda0_factor != 1 and not study.lambda0_field:
            peak = peak_hazard(study.function, np.array(lambda0)) * lambda0_factor
            if study.function.is_probability and not peak < 20:
                message = tr("With these covariates g0 reaches 1. Check it and the coefficients.")
                raise InputError("LAMBDA0", message)
            lambda0 = float(height_of(study.function, peak))
        return {"density": animals.density and animals.density * density_factor, "lambda0": lambda0}

    study = replace(
        study,
        density_covariates=scaled(study.density_covariates, landscape.on_density),
        detection_covariates=scaled(study.detection_covariates, landscape.on_detection),
        alternatives=tuple(replace(group, **restated(group)) for group in study.alternatives),
        grain=study.grain if study.varies_in_space or study.resistance else None,
        **restated(study),
    )
    density, detection = (
        Baseline(log_mean, terms) if terms else None
        for log_mean, terms in (
            (on_density, study.density_terms),
            (on_detection, study.detection_terms),
        )
    )
    if study.lambda0_field and for_detection and lambda0_factor != 1:
        # A field's values cannot be restated, so they keep their baseline.
        detection = Baseline(for_detection.log_effect, study.detection_terms, is_typed=True)
    return replace(study, density_baseline=density, detection_baseline=detection)


def own_rate_factor(study: Study, landscape: Landscape) -> float:
    """Returns what takes a λ0 field from the study's baseline to this region's mean effect."""
    baseline = study.baselines[1]
    if not study.lambda0_field or baseline is None:
        return 1.0
    coefficients = [term.coefficient for term in study.detection_covariates]
    return math.exp(landscape.on_detection.log_mean_effect(coefficients) - baseline.log_effect)
