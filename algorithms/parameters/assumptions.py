"""The parameters of the study, which are the same in every algorithm that needs them."""

from __future__ import annotations

from ...core.reports import wording
from ...core.text import density_units, tr
from ...ui import compat
from . import factories as make
from .factories import Definition


def study() -> Definition:
    help_text = tr(
        "A study file from Fit a survey or an earlier design. It holds the region, the animals and "
        "the covariates. Leave the rest as it is: whatever you change overrides the file. To "
        "override it with a default, use OVERRIDE."
    )
    return make.file("STUDY", tr("Study file"), help_text, filter_=_study_files())


def override() -> Definition:
    help_text = tr(
        "A value that is left at its default gives way to the study of a file or a layer. To make "
        "it win all the same, type its name here, such as PATCHINESS to use 0.5 where the study "
        "has 0.8. The log gives the names. Put commas between them."
    )
    return make.text("OVERRIDE", tr("Defaults that override the study"), help_text)


def study_file() -> Definition:
    help_text = tr("All that was assumed or fitted, to give to another run as its study.")
    return make.file_output("STUDY_FILE", tr("Study file"), help_text, _study_files())


def _study_files() -> str:
    return tr("Study files") + " (*.json)"


def region() -> Definition:
    help_text = tr(
        "Polygons of the area whose mean density you want, in any CRS. Detectors go inside; "
        "animals may also live in a buffer round it. Without a region, the whole mask stands for "
        "it."
    )
    return make.features("REGION", tr("Study region"), help_text, compat.POLYGONS)


def sigma(default: float = 0.0) -> Definition:
    help_text = tr(
        "How far animals range, in metres. From a 95% home-range area A in km², σ ≈ 230 × √A: "
        "about 2,300 m for 100 km², or 23 m for 1 ha. A pilot fit gives it directly."
    )
    return make.number("SIGMA", tr("Movement scale σ (metres)"), help_text, default)


def density_unit() -> Definition:
    help_text = tr("The area to which densities refer. 1 per ha is 100 per km².")
    return make.choice("DENSITY_UNIT", tr("Density unit"), help_text, density_units())


def lambda0(default: float = 0.0) -> Definition:
    help_text = tr(
        "Detections per occasion of an animal whose range is centred on the detector; for HN, EX "
        "and HR, the probability g0. From a pilot with R detections per detector per occasion, "
        "λ0 ≈ R ÷ (6.28 × σ² × density), with σ in km and density per km²."
    )
    return make.number("LAMBDA0", tr("Detection rate λ0 (per occasion)"), help_text, default, 6)


def _stand_ins() -> list[Definition]:
    home_range = tr("In place of σ: the area that holds 95% of an animal's activity. 1 ha is 0.01.")
    rate = tr(
        "In place of λ0: a pilot's independent photographs of identified animals per 100 "
        "trap-nights. Occasions are then nights, unless you give their length."
    )
    return [
        make.number("HOME_RANGE", tr("Home range (km²)"), home_range, decimals=6),
        make.number("DETECTION_RATE", tr("Photographs per 100 trap-nights"), rate, decimals=3),
    ]


def occasions(default: int = 1) -> Definition:
    help_text = tr(
        "How many days, nights or checks the survey lasts, in the unit of λ0. Leave it at 1 if λ0 "
        "is for the whole survey."
    )
    return make.integer("OCCASIONS", tr("Occasions"), help_text, default)


def patchiness() -> Definition:
    help_text = tr(
        "How much density varies from place to place in ways that nobody has mapped, as a CV: 0.5 "
        "is mild, and 1 strong. It is an assumption. Above 0, the total error counts the ground "
        "that the detectors do not sample. 0 assumes that density follows the model exactly."
    )
    return make.in_dialog(
        0.5, make.number("PATCHINESS", tr("Patchiness of density"), help_text, 0.0, 3)
    )


def patch_size() -> Definition:
    help_text = tr("The typical width of a patch of high or low density. Empty: 10σ.")
    return make.number("PATCH_SIZE", tr("Patch size (metres)"), help_text)


def _uncertainties() -> list[Definition]:
    help_text = tr(
        "How far off the guess may be, as a CV: with 0.25 the truth is likely within a third of "
        "it. It gives the likely range of the error. A fit's study has its own."
    )
    return [
        make.in_dialog(usual, make.number(name, label, help_text, 0.0, 3))
        for name, label, usual in (
            ("SIGMA_UNCERTAINTY", tr("Uncertainty of σ"), 0.25),
            ("LAMBDA0_UNCERTAINTY", tr("Uncertainty of λ0"), 0.4),
            ("DENSITY_UNCERTAINTY", tr("Uncertainty of density"), 0.4),
        )
    ]


def essentials() -> list[Definition]:
    """Returns the study's main parameters, such as σ, λ0, density and the detector type."""
    return [
        study(),
        sigma(),
        lambda0(),
        occasions(),
        make.number(
            "DENSITY",
            tr("Expected density"),
            tr(
                "Mean number of animals per unit area in the region, in the unit below. Take it "
                "from a similar site; a low guess is the safer one."
            ),
            0.0,
            decimals=4,
        ),
        density_unit(),
        detector_type(),
        patchiness(),
    ]


def detector_type(default: int = 0) -> Definition:
    help_text = tr(
        "What a detector records on one occasion. Treat single-catch traps as multi-catch."
    )
    return make.choice("DETECTOR", tr("Detector type"), help_text, wording.detectors(), default)


def detection_curve(default: int = 0) -> list[Definition]:
    """Returns the parameters for the detection function, by `default` this one, and its shape."""
    return [
        make.choice(
            "DETECTION_FUNCTION",
            tr("Detection function"),
            tr(
                "How detection falls with distance. HHN suits most surveys; HEX has a longer tail. "
                "σ means something different in each, so use the one that your σ was fitted with."
            ),
            wording.functions(),
            default,
        ),
        make.number(
            "SHAPE",
            tr("Shape of the detection function"),
            tr(
                "Needed for HHR, HR, HCG and HVP, where it has no unit and 2 to 5 is common, and "
                "for HAN, where it is the ring's radius in metres."
            ),
        ),
    ]


def non_habitat() -> Definition:
    help_text = tr("Polygons where no animal is centred and no new detector goes, such as lakes.")
    return make.features("NON_HABITAT", tr("Non-habitat"), help_text, compat.POLYGONS)


def _mask_size() -> list[Definition]:
    return [
        make.number(
            "BUFFER",
            tr("Buffer (metres)"),
            tr(
                "How far outside the region animals may be centred. Empty: wide enough for the "
                "detection function, 4σ for HHN. 0: the region is closed, like an island."
            ),
        ),
        make.number(
            "SPACING",
            tr("Mask cell size (metres)"),
            tr(
                "Side of the cells over which animals are summed. Empty: 2σ/3, or σ/2 in a fit. "
                "Keep it under σ."
            ),
        ),
    ]


def mask() -> Definition:
    help_text = tr(
        "Centres of square habitat cells, in place of the region and buffer: for example an edited "
        "result of Build habitat mask. The cell size is read from their spacing."
    )
    return make.features("MASK", tr("Habitat mask"), help_text, compat.POINTS)


def density_rasters() -> Definition:
    help_text = tr(
        "Rasters on which log density depends, such as ruggedness or cover. Band 1 is used, "
        "averaged over squares of 2σ/3 (σ/2 in a fit), or over the cells of a habitat mask that "
        "you give."
    )
    return make.layers("DENSITY_RASTERS", tr("Density covariates"), help_text, compat.RASTERS)


def land_cover() -> list[Definition]:
    """Returns the parameters for a raster of land cover and the density in each of its classes."""
    codes = tr("A raster of class codes, such as land cover. Each class has a density of its own.")
    densities = tr(
        "Relative density for each code, as in 10=1; 20=0.4; 80=0. Write 20+30=0.4 to treat codes "
        "as one class. A fit estimates the densities, and takes only the zeros and the joins."
    )
    return [
        make.raster("CLASS_RASTER", tr("Land-cover raster"), codes),
        make.text("CLASS_DENSITIES", tr("Relative density in each land cover"), densities),
    ]


def detection_rasters() -> Definition:
    help_text = tr("Rasters on which log λ0 depends. Band 1 is read at each detector.")
    return make.layers("DETECTION_RASTERS", tr("Detection covariates"), help_text, compat.RASTERS)


def missing_data() -> Definition:
    help_text = tr(
        "What to do where a covariate has no data. Use the nearest value if a raster merely stops "
        "at the region's edge while the habitat goes on."
    )
    options = [tr("Treat as non-habitat"), tr("Use the nearest value")]
    return make.choice("MISSING_DATA", tr("Cells without covariate data"), help_text, options)


def mask_options() -> list[Definition]:
    """Returns the parameters of an algorithm that needs a model only to build a mask."""
    return [
        *_mask_size(),
        non_habitat(),
        *detection_curve(),
        density_rasters(),
        *land_cover(),
        missing_data(),
        make.assume_metres(),
    ]


def resistance() -> Definition:
    help_text = tr(
        "How hard each place is for animals to cross: 1 for ordinary ground, 3 where a metre "
        "counts as three, 100 for a barrier. Least-cost distance then replaces the straight line."
    )
    return make.raster("RESISTANCE", tr("Resistance raster"), help_text)


def sigma_variation() -> Definition:
    help_text = tr(
        "How much animals of one sex or class differ in how far they range, as a CV of σ. The "
        "usual analysis then reads low, the more so the wider the spacing. 0.3 fits tigers and "
        "leopards at cameras, but some populations show none. Use 0 if animals are alike, or if "
        "those that range further are detected less at each place."
    )
    label = tr("Variation in σ among animals")
    return make.in_dialog(0.3, make.number("SIGMA_VARIATION", label, help_text, decimals=3))


def _variation() -> list[Definition]:
    preference = tr(
        "How much an animal favours some detectors over others at the same distance, as a CV of "
        "its detection rate. The usual analysis then reads low. 1 fits tigers and leopards at "
        "cameras, but some populations show none. Use 0 if animals have no favourites."
    )
    fitted = tr(
        "Tick this if you will fit the survey's data that way, as Fit a survey can. It removes the "
        "bias from animals that differ, but the estimate scatters more. The usual fits in secr "
        "and oSCR take animals to be alike."
    )
    label = tr("Preference for particular detectors")
    return [
        sigma_variation(),
        make.in_dialog(1.0, make.number("SITE_PREFERENCE", label, preference, decimals=3)),
        make.switch("FIT_VARIATION", tr("Allow for animals that differ"), fitted),
    ]


def _turnover() -> list[Definition]:
    survival = tr(
        "The share of animals that are still there a year later, such as 0.8. Those that die or "
        "leave are replaced, so a long survey counts more animals than were ever there at once, "
        "and reads high. The total error counts that bias. Empty: the population is closed."
    )
    days = tr(
        "How long one occasion lasts: 7 for weekly checks, or the whole season if that is your one "
        "occasion. It tells how many animals are replaced during the survey. λ0 stays per occasion."
    )
    return [
        make.number("SURVIVAL", tr("Yearly survival"), survival, decimals=4),
        make.optional(make.number("OCCASION_DAYS", tr("Days in an occasion"), days, 1.0)),
    ]


def _terms_fitted() -> list[Definition]:
    covariates = tr(
        "Off: covariates shape the truth, but density and λ0 are fitted as uniform. The total "
        "error counts the bias."
    )
    classes = tr(
        "Off: they differ in truth, but are fitted as alike, as when sex cannot be told. The total "
        "error counts the bias."
    )
    learning = tr("Off: animals learn, but the fit ignores it. The total error counts the bias.")
    return [
        make.switch("FIT_COVARIATES", tr("Fit the covariates"), covariates, True),
        make.switch("FIT_CLASSES", tr("Fit the sexes or classes"), classes, True),
        make.switch("FIT_LEARNT_RESPONSE", tr("Fit the learnt response"), learning, True),
    ]


def _unlike_animals() -> list[Definition]:
    classes = tr(
        "Parts of one population that are detected differently, such as the sexes. Their shares "
        "divide the density. An empty λ0 or σ takes the value given above. Every animal's class "
        "is taken to be recorded."
    )
    learnt = tr(
        "At baited detectors: what multiplies λ0 at a detector once it has detected the animal. 3 "
        "to 10 is common; under 1 is shyness. λ0 is then for first visits. Empty or 1: no "
        "response."
    )
    headers = [tr("Name"), tr("Share"), "λ0", tr("σ (metres)")]
    return [
        make.matrix("ANIMAL_CLASSES", tr("Sexes or other classes"), classes, headers),
        make.number("LEARNT_FACTOR", tr("Learnt response"), learnt),
    ]


def _groups() -> Definition:
    help_text = tr(
        "Alternatives, which do not add up: a row for each species or plausible guess. An empty "
        "cell takes the value given above, and an empty weight is 1. The outputs are those of the "
        "hardest."
    )
    headers = [tr("Name"), tr("Density"), "λ0", tr("σ (metres)"), tr("Weight")]
    return make.matrix("GROUPS", tr("Groups of animals"), help_text, headers)


def _covariates() -> list[Definition]:
    coefficients = tr(
        "One for each raster, by layer name, as in Ruggedness=1; Aspect=-0.5. Bare numbers follow "
        "the rasters' order, which the dialog may change. A coefficient of 0.7 doubles {0} for "
        "each standard deviation of the covariate."
    )
    return [
        density_rasters(),
        make.text(
            "DENSITY_COEFFICIENTS", tr("Density coefficients"), coefficients.format(tr("density"))
        ),
        *land_cover(),
        detection_rasters(),
        make.text(
            "DETECTION_COEFFICIENTS", tr("Detection coefficients"), coefficients.format("λ0")
        ),
        missing_data(),
    ]


def _special_covariates() -> list[Definition]:
    return [
        make.switch(
            "STANDARDISE",
            tr("Standardise covariates"),
            tr(
                "On: coefficients are per standard deviation, and density and λ0 keep their stated "
                "means over the region. Off, for a published model: coefficients are per raw unit, "
                "and density and λ0 are the values where every covariate is 0. A study file needs "
                "neither."
            ),
            True,
        ),
        make.raster(
            "DENSITY_SURFACE",
            tr("Density raster"),
            tr(
                "A raster of density itself, in the density unit. It replaces the expected density."
            ),
        ),
    ]


def _field_of(sites: str, name: str, label: str, help_text: str) -> Definition:
    if sites == "LAYOUTS":  # A field chooser cannot follow several layers.
        return make.text(name, label, help_text)
    return make.field(name, label, help_text, sites)


def _own_rate(sites: str) -> Definition:
    help_text = tr("A numeric field with each site's own λ0. It replaces the detection rate.")
    return _field_of(sites, "LAMBDA0_FIELD", tr("Field with λ0"), help_text)


def recorded_effort(detectors: str) -> list[Definition]:
    """Returns the parameters about the effort of the layer in the parameter `detectors`."""
    field = tr(
        "A field with the occasions for which each detector works, or its effort on each occasion, "
        "as in 1 1 0 1. Layers from SCR Design need none: their effort is always used."
    )
    ignore = tr("Tick this to plan a new survey on the same stations, without the old outages.")
    return make.advanced(
        _field_of(detectors, "EFFORT_FIELD", tr("Field with each detector's effort"), field),
        make.switch("IGNORE_EFFORT", tr("All detectors work throughout"), ignore),
    )


def refinements() -> list[Definition]:
    """Returns the advanced parameters of the study that most change the answer."""
    return make.advanced(
        override(),
        *_stand_ins(),
        *_variation(),
        *_turnover(),
        *_uncertainties(),
        patch_size(),
        non_habitat(),
        *_covariates(),
        *detection_curve(),
        *_unlike_animals(),
        *_terms_fitted(),
        _groups(),
    )


def rarities(sites: str | None) -> list[Definition]:
    """Returns the advanced parameters of the study that few surveys need.

    `sites` names the parameter of the point layer that may hold λ0, if there is one.
    """
    return make.advanced(
        *_special_covariates(),
        *([_own_rate(sites)] if sites else []),
        resistance(),
        *_mask_size(),
        mask(),
        make.choice(
            "DISTRIBUTION",
            tr("Distribution of animals detected"),
            tr(
                "Poisson for the density that the habitat supports. Binomial for the very "
                "population of the region, which gives a smaller CV."
            ),
            [tr("Poisson"), tr("Binomial")],
        ),
        make.number(
            "CORRECTION",
            tr("Correction to the rule of thumb"),
            tr("Multiplies the rule of thumb's variance, such as 1.56 for a line of detectors."),
            1.0,
        ),
        make.assume_metres(),
        make.seed(),
    )
