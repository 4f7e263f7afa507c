"""The genetic algorithm of Durbach et al.: selection, exchange of sites, mutation, elitism."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Array
from ..errors import require_between
from ..runtime.jit import helper, kernel
from ..runtime.progress import Progress
from ..runtime.random import below, stream, uniform
from ..runtime.threads import batches, map_threads, thread_count
from .exchange import Run
from .problem import SearchTables
from .scoring import BREACHES, SHORTFALL, VALUE, best_first, score
from .state import Rules, State, crowding, forget, place


@dataclass(frozen=True)
class Genetics:
    """The settings of the genetic algorithm."""

    population: int = 1000
    generations: int = 50
    mutation_rate: float = 0.01
    elitism: float = 0.1
    """The share of each generation that passes on unchanged."""

    def __post_init__(self) -> None:
        require_between("POPULATION", self.population, 4, 20_000)
        require_between("GENERATIONS", self.generations, 1, 100_000)
        require_between("MUTATION_RATE", self.mutation_rate, 0, 1)
        require_between("ELITISM", self.elitism, 0, 0.9)


@helper
def _fill_child(rules: Rules, state: State, pool: Array, pooled: int, mutation_rate: float) -> None:
    """Draws the design from the parents' pooled sites, passing over those that stand too close."""
    rng, free = state.random, len(rules.xy) - rules.fixed
    forget(rules, state)
    for slot in range(len(state.design)):
        site, attempts = slot, 0
        while slot >= rules.fixed:
            attempts += 1
            if pooled == 0 or uniform(rng) < mutation_rate:
                site = rules.fixed + below(rng, free)
            else:
                pick = below(rng, pooled)
                pooled -= 1
                site, pool[pick] = pool[pick], pool[pooled]
            if state.chosen[site]:
                continue
            if crowding(rules, state, site)[0] == 0:
                break
            # The last empty cell is seldom hit by chance, and a shared one spoils the child.
            if attempts > (20 * len(state.design) + 50 if len(rules.cell) else 50):
                break
        state.design[slot] = site
        place(rules, state, site)


@kernel
def _breed(
    rules: Rules,
    state: State,
    ranked: Array,
    seeds: Array,
    mutation_rate: float,
    pool: Array,
    children: Array,
) -> None:
    """Each parent is the better of two picks from `ranked`. With none, children are random."""
    for child in range(len(children)):
        state.random[0] = seeds[child]
        pooled = 0
        for _ in range(2 if len(ranked) else 0):
            parent = min(below(state.random, len(ranked)), below(state.random, len(ranked)))
            for slot in range(rules.fixed, ranked.shape[1]):
                pool[pooled] = ranked[parent, slot]
                pooled += 1
        _fill_child(rules, state, pool, pooled, mutation_rate)
        for slot in range(len(state.design)):
            children[child, slot] = state.design[slot]


def evolve(
    problem: SearchTables,
    founders: list[Array],
    settings: Genetics,
    rng: np.random.Generator,
    progress: Progress,
) -> Run:
    """Runs the genetic algorithm, and returns the best design of any generation.

    The `founders` meet the constraints, so that design always does.
    """
    size = problem.rules.fixed + problem.count
    workers = [(problem.new_state(), problem.new_scratch()) for _ in range(thread_count())]

    rules = problem.rules
    if not rules.min_spacing_squared:
        rules = rules._replace(bin=rules.bin[:0])  # Breeding has no use for the spacing rule.

    # The two keep different books, so they cannot share a state.
    breeders = [replace(problem, rules=rules).new_state() for _ in workers]

    def offspring(ranked: Array, count: int) -> tuple[Array, Array]:
        seeds = stream(rng, count)
        children = np.empty((count, size), np.int64)

        def raise_part(job: tuple[slice, int]) -> Array:
            part, worker = job
            state, scratch = workers[worker]
            pool = np.empty(2 * size, np.int64)
            rate = float(settings.mutation_rate)
            _breed(rules, breeders[worker], ranked, seeds[part], rate, pool, children[part])
            return score(problem, state, scratch, children[part], progress)

        parts = batches(count, math.ceil(count / len(workers)))
        return children, np.vstack(map_threads(raise_part, zip(parts, range(len(parts)))))

    designs = np.array(founders)
    scores = score(problem, *workers[0], designs, progress)
    best, best_score = designs[0], scores[0]
    elite = int(settings.elitism * settings.population)
    parents = designs[:0]
    wanted = max(settings.population - len(designs), 1)
    trace = []
    for generation in range(settings.generations + 1):
        children, child_scores = offspring(parents, wanted)
        designs, scores = np.vstack([designs, children]), np.vstack([scores, child_scores])
        order = best_first(scores)
        parents, designs, scores = designs[order], designs[order], scores[order]
        if best_first(np.array([best_score, scores[0]]))[0] == 1:
            best, best_score = designs[0], scores[0]
        unmet = best_score[BREACHES] or best_score[SHORTFALL]
        trace.append(math.nan if unmet else best_score[VALUE])
        designs, scores = designs[:elite], scores[:elite]
        wanted = settings.population - elite
        progress.update(generation / settings.generations)
    return Run(best, np.array(trace))
