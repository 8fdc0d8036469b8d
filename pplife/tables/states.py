"""A life table whose women carry a state, such as their number of sons, and its derivatives.

Probabilities have the axes (table, step, state, A, a). Counts have (table, 4, step, state, year):
spells begun by age, events by age, events by duration, and women at the end of each year of age.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pplife.arrays import Array, summing

BEGUN, BY_AGE, BY_DURATION, AT_BIRTHDAY = range(4)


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


class WithinTrial(NamedTuple):
    """Moves that compete with births. Half of a trial's moves come before its birth, half after."""

    matrices: Array  # (trial class, year, state, next state) for half a trial
    trial_class: Array  # (step, duration)

    def at(self, age: int) -> Array:
        """(step, A, state, next state)"""
        return np.asarray(self.matrices[self.trial_class[:, age::-1], age])


class FlowSlopes(NamedTuple):
    """Derivatives of some sums of the counts, with a leading axis for the sum."""

    by_start: Array  # (step, state, A, a)
    at_event: Array  # by `Moves.chance`
    between: Array
    within: Array  # by `WithinTrial.matrices`


def _moved(women: Array, matrices: Array | None) -> Array:
    """(..., step, state, A) women, after the moves of (step, A, state, next state) matrices."""
    return women if matrices is None else np.einsum("...siA,sAij->...sjA", women, matrices)


def _expected(value: Array, matrices: Array | None) -> Array:
    """What a woman adds before those moves, given what she adds in each state after them."""
    return value if matrices is None else _moved(value, matrices.swapaxes(-1, -2))


class StateTable:
    """Women led through the table age by age.

    They enter at the trials in `start`, (step, state, A, a). They change state `at_event`, by
    their age, and, if they have none, `between` two trials, by the duration of the first. They
    may also move `within` a trial.
    """

    def __init__(
        self,
        probabilities: Array,
        is_open: bool,
        start: Array,
        at_event: Moves,
        between: Moves | None,
        within: WithinTrial | None = None,
    ) -> None:
        n_tables, n_steps, n_states, n, _ = probabilities.shape
        self._chance = np.ascontiguousarray(np.moveaxis(probabilities, -1, 0))  # a comes first
        self._at_event, self._between, self._within = at_event, between, within
        self._following = np.eye(n_steps, k=1)
        self._following[-1, -1] = is_open
        size = n_steps * n_states
        onward = np.einsum("asij,st->asitj", at_event.matrices, self._following)
        self._onward = onward.reshape(n, size, size)
        # A spell may end at the age at which it began, and the next one too.
        at_once = np.einsum("aksia->aksi", self._chance).reshape(n, n_tables, size, 1)
        again = at_once * self._onward[:, None]
        if within is not None:
            first_half = within.matrices[within.trial_class[:, 0]]
            by_state = again.reshape(n, n_tables, n_steps, n_states, size)
            again = np.einsum("saij,aksjx->aksix", first_half, by_state).reshape(again.shape)
        self._cascade = np.linalg.inv(np.eye(size) - again)

        self._arriving = np.zeros_like(self._chance)  # at the start of each trial
        self.counts = np.zeros((n_tables, 4, n_steps, n_states, n))
        moves = None if between is None else between.matrices
        for age in range(n):
            women, chance = self._arriving[age, ..., : age + 1], self._chance[age, ..., : age + 1]
            half = within and within.at(age)
            women += start[..., : age + 1, age]
            earlier = (
                (_moved(women, half) * chance)[..., :age].sum(axis=-1).reshape(n_tables, 1, size)
            )
            entering = women[..., age].reshape(n_tables, 1, size) + earlier @ self._onward[age]
            women[..., age] = (entering @ self._cascade[age]).reshape(women.shape[:-1])
            at_risk = _moved(women, half)
            events = at_risk * chance
            self.counts[:, BEGUN, ..., age] = women[..., age]
            self.counts[:, BY_AGE, ..., age] = events.sum(axis=-1)
            self.counts[:, BY_DURATION, ..., : age + 1] += events[..., ::-1]
            left = _moved(at_risk - events, half)
            self.counts[:, AT_BIRTHDAY, ..., age] = left.sum(axis=-1)
            if age + 1 < n:
                if moves is not None:
                    left = np.einsum("ksiA,Asij->ksjA", left, moves[age::-1])
                self._arriving[age + 1, ..., : age + 1] = left

    def slopes(self, weights: Array, share: Array) -> tuple[Array, FlowSlopes]:
        """Of sums that give these (sum, flat count) weights to the tables' mean counts.

        The first result is by the (sum, table, step, state, A, a) probabilities. Going back from
        the oldest age, let V(A, a) be what a woman whose spell began at A adds to a sum from the
        trial at a on. With w for the weights, and E for the mean over a set of moves:

            waiting = w(birthday) + E between[V(A, a + 1)]
            gain    = w(event at a) + w(event at a - A) + E at_event[entry(a)] - waiting
            V(A, a) = waiting + P(A, a) gain,   and   entry(a) = w(begun at a) + V(a, a)

        `entry` is that of the next step, which may end at once, so it solves a linear system. Moves
        within a trial add an E before and after P. A derivative by P is the women at risk times
        the gain, and one by a move's chance is the women who may move times their change in V.
        """
        n, n_tables, n_steps, n_states, _ = self._chance.shape
        weights = weights.reshape(-1, 1, *self.counts.shape[1:]) * share[:, None, None, None, None]
        shape = (len(weights), n_tables, n_steps, n_states)
        by_probability = np.zeros((n, *shape, n))
        by_start = np.zeros((n, len(weights), *shape[2:], n))
        at_event, between = np.zeros((2, len(weights), n_steps, n_states, n))
        within = self._within
        by_within = np.zeros((len(weights), *(within.matrices.shape if within else ())))
        value = np.zeros((*shape, n))  # what a woman at each A adds, from the next age on
        for age in reversed(range(n)):
            women, chance = self._arriving[age, ..., : age + 1], self._chance[age, ..., : age + 1]
            half = within and within.at(age)
            at_risk, at_end = _moved(women, half), value[..., : age + 1]
            left = at_risk * (1 - chance)
            if (moves := self._between) is not None:
                usual = at_end[..., moves.usual, :]
                change = at_end[..., moves.other, :] - usual
                between[..., : age + 1] += (change * _moved(left, half)).sum(axis=1)[..., ::-1]
                at_end = usual + change * moves.chance[..., age::-1]
            at_end = at_end + weights[:, :, AT_BIRTHDAY, ..., age, None]
            waiting = _expected(at_end, half)
            gain = (
                weights[:, :, BY_AGE, ..., age, None]
                + weights[:, :, BY_DURATION, ..., age::-1]
                - waiting
            )
            in_trial = waiting[..., age:] + chance[..., age:] * gain[..., age:]
            on_entry = (
                weights[:, :, BEGUN, ..., age]
                + _expected(in_trial, None if half is None else half[:, age:])[..., 0]
            )
            entry = (self._cascade[age] @ on_entry.reshape(*shape[:2], -1, 1))[..., 0]
            gain += (entry @ self._onward[age].T).reshape(*shape, 1)
            entry = entry.reshape(shape)
            change = self._following @ (
                entry[..., self._at_event.other] - entry[..., self._at_event.usual]
            )
            at_event[..., age] = (change * self.counts[:, BY_AGE, ..., age]).sum(axis=1)
            in_trial = waiting + chance * gain
            if within is not None:
                by_half = sum(
                    np.einsum("ksiA,rksjA->sArij", before, after)
                    for before, after in ((women, in_trial), (left, at_end))
                )
                adding = summing(within.trial_class[:, age::-1].ravel(), len(within.matrices))
                by_class = adding @ np.reshape(by_half, (adding.shape[1], -1))
                by_within[:, :, age] = by_class.reshape(
                    -1, len(weights), n_states, n_states
                ).swapaxes(0, 1)
            value = _expected(in_trial, half)
            value[..., age] = entry
            by_probability[age, ..., : age + 1] = at_risk * gain
            by_start[age, ..., : age + 1] = value.sum(axis=1)
        by_moves = FlowSlopes(np.moveaxis(by_start, 0, -1), at_event, between, by_within)
        return np.moveaxis(by_probability, 0, -1), by_moves
