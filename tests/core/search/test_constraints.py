import math
import re
import time
from dataclasses import replace

import brute
import numpy as np
import pytest
from scipy.spatial.distance import cdist

from scr_design.core.choices import Criterion, GroupRule, Search
from scr_design.core.errors import InputError
from scr_design.core.model.landscape import Sites
from scr_design.core.model.parameters import Model
from scr_design.core.search import optimize as search
from scr_design.core.search.constraints import Quota, Requirements
from scr_design.core.search.finalists import Judge
from scr_design.core.search.genetic import Genetics
from scr_design.core.search.optimize import Settings, optimize

LANDSCAPE = brute.small_landscape(1, density=True)
MODEL = Model(20, 0.25, 8e-4, 4, density_coefficients=(0.6,))


def random_requirements(random, sites, count):
    xy = random.uniform(20, 175, (sites, 2))
    halves = Quota(
        "STRATA",
        ("west", "east"),
        (xy[:, 0] > 90).astype(int),
        int(random.integers(count // 2 + 1)),
    )
    thirds = Quota("COVARIATE_CLASSES", ("a", "b", "c"), random.integers(-1, 3, sites), 1)
    return Requirements(
        xy,
        count,
        fixed=int(random.integers(3)),
        min_spacing=random.choice([0, 50, 90, 120]) / math.sqrt(count),
        quotas=tuple(quota for quota in (halves, thirds) if random.random() < 0.6),
        site_costs=random.uniform(1, 9, sites),
        budget=count * random.choice([2.5, 4, 5, math.inf]),
    )


def is_valid(needs, design):
    new = design[needs.fixed :]
    apart = cdist(needs.xy[new], needs.xy[design]) + 1e9 * (new[:, None] == design)
    return (
        design[: needs.fixed].tolist() == list(range(needs.fixed))
        and len(set(design)) == needs.fixed + needs.count
        and apart.min() >= needs.min_spacing
        and needs.site_costs[new].sum() <= needs.budget
        and all(
            (quota.labels[design] == label).sum() >= quota.least
            for quota in needs.quotas
            for label in range(len(quota.names))
        )
    )


@pytest.mark.parametrize("seed", range(60))
def test_small_problems_give_the_best_valid_design_or_rightly_refuse(seed):
    needs = random_requirements(np.random.default_rng(seed), 12, 4)
    sites, criterion = Sites(needs.xy), Criterion(1 + seed % 6)
    valid = [d for d in brute.all_designs(12, 4, needs.fixed) if is_valid(needs, d)]
    settings = Settings(criterion, spacing_rule=False)
    if not valid:
        with pytest.raises(InputError, match=r"\d"):
            optimize(LANDSCAPE, [MODEL], sites, needs, settings)
        return
    animals, rates = LANDSCAPE.animals(MODEL), brute.hazards(LANDSCAPE, MODEL, sites)
    chosen = optimize(LANDSCAPE, [MODEL], sites, needs, settings).chosen
    values = [brute.criterion(criterion, MODEL, animals, rates[d]) for d in [chosen, *valid]]
    assert is_valid(needs, chosen)
    assert values[0] == pytest.approx(max(values), rel=1e-6)


@pytest.mark.parametrize("seed", range(42))
def test_larger_problems_never_hang_or_break_a_constraint(seed):
    needs = random_requirements(np.random.default_rng(seed), 150, 14)
    settings = Settings(
        Criterion(seed % 7), Search(seed % 2), effort=0.05, genetics=Genetics(40, 4)
    )
    began = time.perf_counter()
    try:
        design = optimize(LANDSCAPE, [MODEL], Sites(needs.xy), needs, settings)
    except InputError as error:
        assert error.parameter in ("MIN_SPACING", "STRATA", "COVARIATE_CLASSES", "BUDGET")
        assert time.perf_counter() - began < 5
        # No design that is drawn at random may meet what the search says cannot be met.
        rng, fixed = np.random.default_rng(seed), np.arange(needs.fixed)
        for _ in range(200):
            drawn = needs.fixed + rng.choice(len(needs.xy) - needs.fixed, needs.count, False)
            assert not is_valid(needs, np.append(fixed, drawn))
    else:
        assert is_valid(needs, design.chosen)


@pytest.mark.parametrize("seed", range(12))
def test_the_exchange_comes_close_to_enumeration_under_constraints(seed, monkeypatch):
    needs = random_requirements(np.random.default_rng(100 + seed), 20, 5)
    needs = replace(needs, min_spacing=min(needs.min_spacing, 25), budget=max(needs.budget, 20))
    problem = (
        LANDSCAPE,
        [MODEL],
        Sites(needs.xy),
        needs,
        Settings(Criterion.MIN_N_R, spacing_rule=False),
    )
    best = optimize(*problem).chosen
    monkeypatch.setattr(search, "can_enumerate", lambda problem: False)
    found = optimize(*problem).chosen
    values = [Judge(*problem[:3], Criterion.MIN_N_R).value(d) for d in (found, best)]
    assert values[0] >= 0.995 * values[1]


def test_the_refusal_says_exactly_how_many_fit():
    xy = brute.lattice(5, 5, 10, 70)
    with pytest.raises(InputError, match="MIN_SPACING") as refusal:
        optimize(LANDSCAPE, [MODEL], Sites(xy), Requirements(xy, 14, min_spacing=11), Settings())
    assert re.search(r"At most (\d+) fit", str(refusal.value))[1] == "13"


@pytest.mark.parametrize("rule", GroupRule)
@pytest.mark.parametrize("criterion", Criterion)
def test_groups_are_optimised_for_the_worst_or_the_weighted_mean(criterion, rule):
    groups = [replace(MODEL, weight=3), replace(MODEL, sigma=32, lambda0=0.1, density=5e-4)]
    sites = Sites(np.random.default_rng(8).uniform(40, 150, (7, 2)))
    settings = Settings(criterion, spacing_rule=False, group_rule=rule)

    def value(design):
        each = [Judge(LANDSCAPE, [g], sites, criterion).value(design) for g in groups]
        return min(each) if rule == GroupRule.WORST else np.average(each, weights=[3, 1])

    chosen = optimize(LANDSCAPE, groups, sites, Requirements(sites.xy, 5), settings).chosen
    assert value(chosen) == pytest.approx(max(map(value, brute.all_designs(7, 5))))
