"""The likelihood of several sessions and classes. An animal of unknown class is a mixture."""

from __future__ import annotations

import copy
from collections.abc import Iterator, Sequence

import numpy as np

from ..arrays import Array, product
from .histories import Records
from .structure import Contrasts
from .varied import AnyLikelihood

# How much is wanted of a part: E(n) alone, each animal's log μ too, or their derivatives as well.
_EXPECTED, _VALUES, _SCORES = range(3)


class Mixture:
    """A likelihood and its records for each session. Give each thread its own `copy`."""

    def __init__(
        self, likelihoods: Sequence[AnyLikelihood], records: Sequence[Records], contrasts: Contrasts
    ) -> None:
        self.likelihoods, self.records, self.contrasts = likelihoods, records, contrasts
        kinds = range(contrasts.classes)
        self.matrices = [
            [contrasts.matrix(kind, at) for kind in kinds] for at in range(len(records))
        ]
        self._known: dict[tuple[int, int], tuple[bytes, int, Array, Array]] = {}

    def copy(self) -> Mixture:
        """One with its own working arrays, for another thread."""
        other = copy.copy(self)
        other.likelihoods = [likelihood.copy() for likelihood in self.likelihoods]
        other._known = {}
        return other

    def _part(self, theta: Array, session: int, kind: int, depth: int) -> tuple[Array, Array]:
        """E(n), and a row for each animal; each followed by its derivatives.

        The level of density only scales them, so a step in one session's costs the others nothing.
        """
        class_theta = self.matrices[session][kind] @ theta
        level = class_theta[0]
        class_theta[0] = 0.0
        key, nothing = class_theta.tobytes(), np.empty(0)
        last_key, last_depth, detected, rows = self._known.get(
            (session, kind), (b"", -1, nothing, nothing)
        )
        if last_key != key or last_depth < depth:
            likelihood, records = self.likelihoods[session], self.records[session]
            with_scores = depth == _SCORES
            animals = slice(0, 0) if depth == _EXPECTED else None
            detected = likelihood.move_to(class_theta, with_scores)
            rows = likelihood.scores(records.histories, animals, with_scores, records.known_sites)
            self._known[session, kind] = key, depth, detected, rows
        rows = rows.copy()
        rows[:, 0] += level
        return detected * np.exp(level), rows

    def _session(
        self, theta: Array, session: int, depth: int
    ) -> tuple[Array, Array, list[tuple[Array, Array]]]:
        """Each animal's log μ, the chance of each class by animal, and the classes' parts."""
        kinds, known = np.arange(self.contrasts.classes), self.records[session].kind
        parts = [self._part(theta, session, kind, depth) for kind in kinds]
        logs = np.array([rows[:, 0] for _, rows in parts])
        if len(parts) == 1:
            return logs[0], np.ones(logs.shape), parts
        if known is not None:
            logs[(known >= 0) & (known != kinds[:, None])] = -np.inf
        total = np.logaddexp.reduce(logs, axis=0)
        return total, np.exp(logs - total), parts

    def evaluate(self, theta: Array, with_scores: bool = True) -> Array:
        """The log-likelihood at the whole θ, less its constants, and then its derivatives."""
        result = np.zeros(1 + len(theta))
        for session, matrices in enumerate(self.matrices):
            logs, chances, parts = self._session(theta, session, _VALUES + with_scores)
            result[0] += logs.sum() - sum(detected[0] for detected, _ in parts)
            for chance, (detected, rows), matrix in zip(chances, parts, matrices):
                result[1:] += (product(chance, rows[:, 1:]) - detected[1:]) @ matrix
        return result

    def penalised(self, theta: Array, with_scores: bool = True) -> Array:
        """As `evaluate`, plus the log prior of any estimated variation. Fits maximise it."""
        result, structure = self.evaluate(theta, with_scores), self.contrasts.structure
        return result + structure.log_prior(theta) if structure.variation.size else result

    def scores(self, theta: Array) -> Array:
        """(animal, parameter): the derivatives of each animal's log μ, session after session."""
        blocks = []
        for session, matrices in enumerate(self.matrices):
            _, chances, parts = self._session(theta, session, _SCORES)
            each = zip(chances, parts, matrices)
            blocks.append(
                sum(
                    chance[:, None] * product(rows[:, 1:], matrix)
                    for chance, (_, rows), matrix in each
                )
            )
        return np.vstack(blocks)

    def scores_with_prior(self, theta: Array) -> Array:
        """As `scores`, with rows whose outer products add the curvature of `penalised`'s prior."""
        roots = np.sqrt(self.contrasts.structure.prior_curvature(theta).clip(0))
        return np.vstack([self.scores(theta), roots[roots.any(axis=1)]])

    def expected(self, theta: Array) -> float:
        """The number of animals expected to be detected at θ, summed over sessions."""
        parts = np.ndindex(len(self.records), self.contrasts.classes)
        return float(sum(self._part(theta, at, kind, _EXPECTED)[0][0] for at, kind in parts))

    def visit(self, theta: Array, session: int) -> Iterator[tuple[AnyLikelihood, Array]]:
        """Yields, for each class in turn, the session's likelihood moved to its θ, and that θ."""
        for matrix in self.matrices[session]:
            self.likelihoods[session].move_to(matrix @ theta, with_scores=False)
            yield self.likelihoods[session], matrix @ theta
