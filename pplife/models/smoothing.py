"""Choosing penalties from the data, by the marginal likelihood on the quadratic around a fit."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pplife.arrays import Array
from pplife.models.model import Transition


class Quadratic(NamedTuple):
    """The log-likelihood of some families' coefficients, with all the others profiled out.

    The coefficients are scaled so that each family's penalty is a multiple of the identity.
    """

    information: Array
    scores: Array  # at 0
    family: Array  # (coefficient,) its place among the families
    events: float

    @staticmethod
    def of(transition: Transition, families: Sequence[str]) -> Quadratic:
        matrix, rows, family, held = transition.design_matrix, [], [], []
        n_time, n_main = matrix.time.shape[1], matrix.columns.n_main
        values, axes = np.linalg.eigh(matrix.columns.penalty[:n_main, :n_main])
        root = (axes * np.sqrt(values.clip(0))).T[values > 1e-12 * values.max(initial=0)]
        for number, name in enumerate(families):
            places = np.flatnonzero(matrix.coefficient_families == name)
            if not len(places):
                continue
            scaled = matrix.centring[places]
            if places[0] >= n_time:
                scaled = np.kron(np.eye(len(places) // n_main), root) @ scaled
            rows.append(scaled)
            family += [number] * len(scaled)
            penalty = matrix.penalty * matrix.penalty_factors[matrix.families == name][0]
            held += [penalty] * len(scaled)
        scale = np.vstack([np.zeros((0, matrix.size)), *rows])
        precision = np.linalg.inv(scale @ transition.inverse_information @ scale.T)
        scores = precision @ scale @ transition.solution.params
        events = transition.cells.event_weight.sum()
        return Quadratic(precision - np.diag(held), scores, np.array(family, dtype=int), events)

    def evidence(self, candidates: Array) -> Array:
        """(candidate,) twice the log marginal likelihood, for (candidate, family) penalties.

        The other families are integrated out first. The eigenvalues of what remains then serve
        for every penalty on the first family.
        """
        values, axes = np.linalg.eigh(self.information)
        information = (axes * values.clip(0)) @ axes.T
        result, first = np.zeros(len(candidates)), np.flatnonzero(self.family == 0)
        for others in set(map(tuple, candidates[:, 1:].tolist())):
            held = np.array([np.inf, *others])[self.family]
            rest = np.flatnonzero(np.isfinite(held))
            matrix = information[rest][:, rest] + np.diag(held[rest])
            mixed = information[first][:, rest]
            mean = np.linalg.solve(matrix, self.scores[rest])
            of_rest = mean @ self.scores[rest] + np.log(held[rest]).sum()
            left = information[first][:, first] - mixed @ np.linalg.solve(matrix, mixed.T)
            values, axes = np.linalg.eigh(left)
            scores = (self.scores[first] - mixed @ mean) @ axes
            rows = (candidates[:, 1:] == others).all(axis=1)
            penalty = candidates[rows, :1]
            of_first = scores**2 / (values + penalty) - np.log1p(values / penalty)
            result[rows] = of_first.sum(axis=1) + of_rest - np.linalg.slogdet(matrix)[1]
        return result


def likeliest(parts: Sequence[Quadratic], candidates: Array, handicap: Array) -> Array:
    """(family,) penalties, from the (candidate, family) ones, each with its `handicap`.

    An effect may be particular to a transition, or common to all. A common one hardly shows in any
    single transition and yet moves the TFR, so the weaker of the two answers is taken.
    """
    apart = np.sum([part.evidence(candidates) for part in parts], axis=0)
    best = candidates[(apart - handicap).argmax()]
    if len(parts) == 1 or len({len(part.scores) for part in parts}) > 1:
        return best
    events = np.array([part.events for part in parts])
    sharing = events.sum() ** 2 / (events**2).sum()  # the transitions' penalties add up
    common = parts[0]._replace(
        information=np.sum([part.information for part in parts], axis=0),
        scores=np.sum([part.scores for part in parts], axis=0),
    )
    return np.minimum(best, candidates[(common.evidence(sharing * candidates) - handicap).argmax()])
