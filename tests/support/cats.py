"""The real surveys of tigers and leopards as bare counts, which can be thinned and fitted."""

from dataclasses import dataclass, replace
from functools import cache, cached_property

import numpy as np
from brute import cdist, lattice
from reference import DATA

from scr_design.core import scripting
from scr_design.core.choices import Detector, Function
from scr_design.core.fitting.estimation import covariance_at, fit_at
from scr_design.core.fitting.maximum import maximum_of
from scr_design.core.fitting.observations import first_guess
from scr_design.core.fitting.pilot import PilotModel
from scr_design.core.fitting.terms import Terms
from scr_design.core.likelihood.maximiser import maximise
from scr_design.core.likelihood.mixture import Mixture
from scr_design.core.likelihood.variation_terms import NO_VARIATION, VariationTerms
from scr_design.core.likelihood.varied import likelihood_of
from scr_design.core.model.covariates import Covariates
from scr_design.core.model.landscape import Landscape
from scr_design.core.runtime.progress import SILENT
from scr_design.core.survey.records import Operation, Survey
from scr_design.core.tasks.fitting import sessions_of
from scr_design.core.tasks.host import Host

HELD, ESTIMATED = VariationTerms.of(0.3, 1.0), VariationTerms.of()


@dataclass(frozen=True, eq=False)
class Counts:
    """Stations with their days of effort, and the animal and station of each detection."""

    landscape: Landscape
    xy: np.ndarray
    effort: np.ndarray
    animal: np.ndarray
    station: np.ndarray

    @property
    def survey(self):
        seen, animal = np.unique(self.animal, return_inverse=True)
        operation, time = Operation(usage=self.effort[:, None]), np.zeros(len(animal))
        names = [""] * len(self.xy), [""] * len(seen)
        return Survey(names[0], self.xy, operation, names[1], animal, self.station, time, time > 0)

    def maximum(self, variation=NO_VARIATION):
        survey, none = self.survey, np.empty((len(self.xy), 0))
        data = {"": survey}, first_guess(survey, Function.HHN), none, Covariates((), none)
        return maximum_of(PilotModel(self.landscape, *data, terms=Terms(variation=variation)))

    def fit(self, variation=NO_VARIATION):
        return fit_at(*self.maximum(variation)).estimates

    @cached_property
    def sigma(self):
        return self.fit()["sigma"].value

    def thinned(self, spacing, rng):
        """Drops stations at random until none is nearer than a gap to another.

        The gap is that which leaves a mean distance to the nearest of about `spacing` times σ.
        """
        order, gaps = rng.permutation(len(self.xy)), cdist(self.xy, self.xy)
        np.fill_diagonal(gaps, np.inf)

        def kept_at(gap):
            kept = np.zeros(len(order), bool)
            for station in order:
                kept[station] = not (gaps[station, kept] < gap).any()
            return kept

        kept = min(
            map(kept_at, spacing * self.sigma * np.linspace(0.5, 1, 21)),
            key=lambda kept: abs(gaps[kept][:, kept].min(axis=1).mean() / self.sigma - spacing),
        )
        return self.at(kept)

    def at(self, kept):
        """What the stations of this mask recorded."""
        seen = kept[self.station]
        station = (np.cumsum(kept) - 1)[self.station[seen]]
        return Counts(self.landscape, self.xy[kept], self.effort[kept], self.animal[seen], station)


def without_prior(pilot, top):
    """The likelihood's own maximum, from that of a fit whose variation had its prior."""
    # σ may then vary more, which needs more nodes.
    structure = pilot.structure.with_variation(replace(ESTIMATED, order=64))
    mixture = Mixture([likelihood_of(structure, 60_000)], pilot.mixture.records, pilot.contrasts)
    return maximise(mixture.evaluate, top.theta, covariance_at(top), SILENT)


@cache
def tigers():
    """In their state space, with 45 days for every camera and cells of 900 m."""
    folder, crs = DATA / "tigers", "EPSG:32643"
    files = folder / "Capt_date_time_noHrep.csv", folder / "trap_2015_coord.csv"
    read = scripting.read_survey(*files, operation=folder / "trap_op_ind.csv", crs=crs, host=Host())
    (survey,) = sessions_of(read, crs, Detector.COUNT, Host())[0].values()
    region = str(folder / "NHstatespace-utm.shp")
    study = scripting.Study(region, 1700, crs=crs, buffer=0, cell_size=900)
    landscape = scripting.habitat_mask(study).landscape
    return Counts(
        landscape, survey.xy, np.full(len(survey.xy), 45.0), survey.animal, survey.station
    )


def leopards():
    """Yields the surveys with 12 or more animals, each on a mask that reaches 7σ from it."""

    def rows(name):
        lines = (DATA / "leopards" / name).read_text().splitlines()
        return [line.split() for line in lines if line.strip() and not line.startswith("#")]

    captures = np.array([row[:4] for row in rows("ms.chcapt.txt")])
    for name in np.unique(captures[:, 0]):
        _, animal, _, station = captures[captures[:, 0] == name].T
        if len(set(animal)) < 12:
            continue
        traps = rows(f"ms.chtrap{name}.txt")
        names, values = [row[0] for row in traps], np.array([row[1:4] for row in traps], float)
        station = np.array(list(map(names.index, station)))
        counts = Counts(None, values[:, :2], values[:, 2], animal, station)
        sigma = first_guess(counts.survey, Function.HHN).sigma
        columns, lines = (np.ptp(counts.xy, axis=0) / (sigma / 2)).astype(int) + 30
        cells = lattice(columns, lines, sigma / 2) + counts.xy.min(axis=0) - 7 * sigma
        cells = cells[cdist(cells, counts.xy).min(axis=1) < 7 * sigma]
        yield replace(counts, landscape=Landscape(cells, sigma / 2))
