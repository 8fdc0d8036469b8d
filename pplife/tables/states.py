"""A life table whose women carry a state, such as their number of sons, and its derivatives.

Probabilities have the axes (table, step, state, A, a). Flows have (table, 3, step, state, year):
spells begun by age, events by age, and events by duration.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pplife.arrays import Array

BEGUN, BY_AGE, BY_DURATION = range(3)


@dataclass(frozen=True)
class Moves:
    """From each state a woman goes to its `other` one with some chance, and else to its `usual`."""

    usual: Array  # (state,)
    other: Array  # (state,)
    chance: Array  # (step, state, year)

    @staticmethod
    def none(n_steps: int, n_states: int, n_years: int) -> Moves:
        states = np.arange(n_states)
        return Moves(states, states, np.zeros((n_steps, n_states, n_years)))

    @property
    def matrices(self) -> Array:
        """(year, step, state, next state)"""
        chance, identity = np.moveaxis(self.chance, -1, 0)[..., None], np.eye(len(self.usual))
        return (1 - chance) * identity[self.usual] + chance * identity[self.other]


class FlowSlopes(NamedTuple):
    """Derivatives of some sums over the flows, with a leading axis for the sum."""

    by_probability: Array  # (table, step, state, A, a)
    by_start: Array  # (step, state, A, a), like the next two added up over the tables
    at_event: Array  # by `Moves.chance`
    between: Array


class Carried:
    """Women led through the table age by age.

    They enter at the trials in `start`, (step, state, A, a). They change state `at_event`, by
    their age, and, if they have none, `between` two trials, by the duration of the first.
    """

    def __init__(
        self,
        probabilities: Array,
        is_open: bool,
        start: Array,
        at_event: Moves,
        between: Moves | None,
    ) -> None:
        n_tables, n_steps, n_states, n, _ = probabilities.shape
        self._chance = np.ascontiguousarray(np.moveaxis(probabilities, -1, 0))  # a comes first
        self._at_event, self._between = at_event, between
        self._following = np.eye(n_steps, k=1)
        self._following[-1, -1] = is_open
        size = n_steps * n_states
        onward = np.einsum("asij,st->asitj", at_event.matrices, self._following)
        self._onward = onward.reshape(n, size, size)
        # A spell may end at the age at which it began, and the next one too.
        at_once = np.einsum("aksia->aksi", self._chance).reshape(n, n_tables, size, 1)
        self._cascade = np.linalg.inv(np.eye(size) - at_once * self._onward[:, None])

        self._at_risk = np.zeros_like(self._chance)
        self.flows = np.zeros((n_tables, 3, n_steps, n_states, n))
        moves = None if between is None else between.matrices
        for age in range(n):
            women, chance = self._at_risk[age, ..., : age + 1], self._chance[age, ..., : age + 1]
            women += start[..., : age + 1, age]
            earlier = (women * chance)[..., :age].sum(axis=-1).reshape(n_tables, 1, size)
            entering = women[..., age].reshape(n_tables, 1, size) + earlier @ self._onward[age]
            women[..., age] = (entering @ self._cascade[age]).reshape(women.shape[:-1])
            events = women * chance
            self.flows[:, BEGUN, ..., age] = women[..., age]
            self.flows[:, BY_AGE, ..., age] = events.sum(axis=-1)
            self.flows[:, BY_DURATION, ..., : age + 1] += events[..., ::-1]
            if age + 1 < n:
                left = women - events
                if moves is not None:
                    left = np.einsum("ksiA,Asij->ksjA", left, moves[age::-1])
                self._at_risk[age + 1, ..., : age + 1] = left

    def slopes(self, weights: Array, share: Array) -> FlowSlopes:
        """Of sums that give these (sum, 3, step, state, year) weights to the tables' mean flows."""
        n, n_tables, n_steps, n_states, _ = self._chance.shape
        weights = weights[:, None] * share[:, None, None, None, None]
        shape = (len(weights), n_tables, n_steps, n_states)
        by_probability, by_start = (
            np.zeros((n, *shape, n)),
            np.zeros((n, len(weights), *shape[2:], n)),
        )
        at_event, between = np.zeros((2, len(weights), n_steps, n_states, n))
        value = np.zeros((*shape, n))  # what a woman at each A adds, from the next age on
        for age in reversed(range(n)):
            women, chance = self._at_risk[age, ..., : age + 1], self._chance[age, ..., : age + 1]
            waiting = value[..., : age + 1]
            if (moves := self._between) is not None:
                usual = waiting[..., moves.usual, :]
                change = waiting[..., moves.other, :] - usual
                between[..., : age + 1] += (change * women * (1 - chance)).sum(axis=1)[..., ::-1]
                waiting = usual + change * moves.chance[..., age::-1]
            gain = (
                weights[:, :, BY_AGE, ..., age, None]
                + weights[:, :, BY_DURATION, ..., age::-1]
                - waiting
            )
            on_entry = (
                weights[:, :, BEGUN, ..., age]
                + waiting[..., age]
                + chance[..., age] * gain[..., age]
            )
            entry = (self._cascade[age] @ on_entry.reshape(*shape[:2], -1, 1))[..., 0]
            gain += (entry @ self._onward[age].T).reshape(*shape, 1)
            entry = entry.reshape(shape)
            change = self._following @ (
                entry[..., self._at_event.other] - entry[..., self._at_event.usual]
            )
            at_event[..., age] = (change * self.flows[:, BY_AGE, ..., age]).sum(axis=1)
            value = waiting + chance * gain
            value[..., age] = entry
            by_probability[age, ..., : age + 1] = women * gain
            by_start[age, ..., : age + 1] = value.sum(axis=1)
        return FlowSlopes(
            np.moveaxis(by_probability, 0, -1), np.moveaxis(by_start, 0, -1), at_event, between
        )
