"""The life table proper: a cohort of one woman led through every transition.

Probabilities have the axes (..., step, A, a): the completed age at the start of the spell and
the completed age in the trial, both counted from 10. They are zero where a < A.

Counts have the axes (..., 2, step, year): events by age, then events by duration.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from pplife.arrays import Array, totals
from pplife.transitions import Scheme

# Keeps the open step solvable even where a birth is certain at duration zero.
_ALMOST_ONE = 1 - 1e-9


@dataclass(frozen=True)
class Chain:
    scheme: Scheme
    waiting: Array  # (..., step, A, a) chance of no event before age a, given entry at A
    kernel: Array  # (..., step, A, a) chance of the event at age a, given entry at A
    entries: Array  # (..., step, A) women who enter; in the open step, summed over its rounds

    @property
    def at_risk(self) -> Array:
        """(..., step, A, a) women who take each trial."""
        return np.triu(self.entries[..., None] * self.waiting)

    @property
    def counts(self) -> Array:
        flow = self.entries[..., None] * self.kernel
        return np.stack([flow.sum(axis=-2), _by_duration(flow)], axis=-3)

    def table(self, number: int) -> Chain:
        """One of the tables along the first axis."""
        return Chain(self.scheme, self.waiting[number], self.kernel[number], self.entries[number])


def spread(probabilities: Array, source: Scheme, target: Scheme) -> Array:
    """Probabilities for a scheme with more steps: the open step repeats, else nobody goes on."""
    extra = target.n_steps - source.n_steps
    if not extra:
        return probabilities
    last = probabilities[..., -1:, :, :] * source.open
    return np.concatenate([probabilities, *[last] * extra], axis=-3)


def folded(by_step: Array, scheme: Scheme, axis: int) -> Array:
    """Sums by the steps of a longer chain as those of `scheme`, whose last step takes the rest."""
    return np.add.reduceat(by_step, np.arange(scheme.n_steps), axis=axis)


def walk(probabilities: Array, scheme: Scheme) -> Chain:
    waiting = np.ones_like(probabilities)
    np.cumprod(1 - probabilities[..., :-1], axis=-1, out=waiting[..., 1:])
    kernel = waiting * probabilities
    entries = np.zeros(probabilities.shape[:-1])
    entries[..., 0, 0] = 1
    for step in range(1, scheme.n_steps):
        events = entries[..., step - 1, None, :] @ kernel[..., step - 1, :, :]
        entries[..., step, :] = _next_entries(events[..., 0, :], scheme)
    if scheme.open:
        rounds = np.swapaxes(_one_round_short(kernel[..., -1, :, :], scheme), -1, -2)
        entries[..., -1, :] = np.linalg.solve(rounds, entries[..., -1, :, None])[..., 0]
    return Chain(scheme, waiting, kernel, entries)


def by_parameter(
    chain: Chain, by_count: Array, slopes: Sequence[tuple[slice, Array, Array]], size: int
) -> Array:
    """(row, parameter) derivatives for one table, from (row, 2, step, year) ones by its counts.

    `slopes` gives, for each step, the place of its parameters among all `size` of them, the point
    of each (A, a), and the (point, parameter) derivatives of its hazards, -log(1 - P). Going back
    from the last step, an event counts for itself and for the entry into the next step.
    """
    scheme, result = chain.scheme, np.zeros((len(by_count), size))
    by_entry = np.zeros((len(by_count), scheme.n_ages))  # into the step after this one
    for step, (place, point, slope) in reversed(list(enumerate(slopes))):
        kernel, by_age, by_duration = chain.kernel[step], by_count[:, 0, step], by_count[:, 1, step]
        in_spell = by_age @ kernel.T + by_duration @ _skewed(kernel).T
        if scheme.open and step == scheme.n_steps - 1:  # it is its own next step
            by_entry = in_spell @ np.linalg.inv(_one_round_short(kernel, scheme)).T
        onward = by_events(by_entry, scheme)
        of_hazards = _by_hazard(chain.entries[step], chain.waiting[step], kernel, point, len(slope))
        result[:, place] += np.hstack([by_age + onward, by_duration]) @ (of_hazards @ slope)
        by_entry = in_spell + onward @ kernel.T
    return result


def _by_hazard(entries: Array, waiting: Array, kernel: Array, point: Array, size: int) -> Array:
    """Derivatives of one step's events, by age and then by duration, by each point's hazard.

    A higher hazard brings more events in its own year, and leaves fewer women for the later ones.
    """
    n = len(entries)
    start, age, trial, event = _pairs_of_trials(n, int(np.flatnonzero(entries).max(initial=0)) + 1)
    of_events = entries[:, None] * np.array([-kernel, waiting - kernel])
    effect, column = of_events.take(event), (point % size).take(trial)
    rows = [totals(year * size + column, effect, n * size) for year in (age, age - start)]
    return np.concatenate(rows).reshape(2 * n, size)


@lru_cache(maxsize=64)
def _pairs_of_trials(n: int, n_starts: int) -> tuple[Array, Array, Array, Array]:
    """Each trial (A, a) with each earlier or same one of its spell, whose hazard bears on it.

    They are A, a, the flat place of the earlier trial, and that of the later one; this is in a
    second (A, a) table where the two are the same.
    """
    start, earlier, age = np.indices((n_starts, n, n)).reshape(3, -1)
    start, earlier, age = (x[(start <= earlier) & (earlier <= age)] for x in (start, earlier, age))
    return start, age, start * n + earlier, ((earlier == age) * n + start) * n + age


def by_events(by_entry: Array, scheme: Scheme) -> Array:
    """(..., a) derivatives by a step's events, from (..., A) ones by the entries into the next."""
    return by_entry if scheme.by_age else np.broadcast_to(by_entry[..., :1], by_entry.shape)


def by_probability(chain: Chain, probabilities: Array, by_count: Array) -> Array:
    """(..., step, A, a) derivatives by P, from (..., 2, step, year) ones by the counts."""
    start, age = np.indices(probabilities.shape[-2:])
    of_event = (
        by_count[..., 0, :, None, :] + by_count[..., 1, :, :][..., np.maximum(age - start, 0)]
    )
    return chain.at_risk * remaining_value(chain, probabilities, of_event, np.zeros(()))[1]


def remaining_value(
    chain: Chain, probabilities: Array, of_event: Array, of_trial: Array
) -> tuple[Array, Array]:
    """For a sum over a table's events and trials: what a woman adds to it from each trial on.

    `of_event` and `of_trial` are what each adds at (..., step, A, a). Also returns how much more
    she adds if that trial has the event; times the women at risk, it is the sum's derivative by P.
    Going back from the last step and the oldest age, with V = 0 beyond them:

        gain(A, a) = of_event(A, a) + V_next_step(a, a) - V(A, a + 1)
        V(A, a)    = of_trial(A, a) + P(A, a) gain(A, a) + V(A, a + 1)

    The open step is its own next step, so its V(a, a) solves a linear system.
    """
    scheme = chain.scheme
    shape = np.broadcast_shapes(probabilities.shape, np.shape(of_event), np.shape(of_trial))
    of_event, of_trial = np.broadcast_to(of_event, shape), np.broadcast_to(of_trial, shape)
    in_spell = (chain.kernel * of_event + np.triu(chain.waiting * of_trial)).sum(axis=-1)
    onward = np.zeros(shape[:-1])  # (..., step, a) of the spell that an event at age a starts
    entry = np.zeros_like(in_spell[..., 0, :])
    if scheme.open:
        rounds = _one_round_short(chain.kernel[..., -1, :, :], scheme)
        entry = np.linalg.solve(rounds, in_spell[..., -1, :, None])[..., 0]
    for step in reversed(range(scheme.n_steps)):
        onward[..., step, :] = by_events(entry, scheme)
        later = chain.kernel[..., step, :, :] @ onward[..., step, :, None]
        entry = in_spell[..., step, :] + later[..., 0]
    value, gain = np.zeros((*shape[:-1], shape[-1] + 1)), np.zeros(shape)
    for age in reversed(range(scheme.n_ages)):
        gain[..., age] = of_event[..., age] + onward[..., age, None] - value[..., age + 1]
        expected = of_trial[..., age] + probabilities[..., age] * gain[..., age]
        value[..., age] = value[..., age + 1] + expected
    return value[..., :-1], gain


def _next_entries(events: Array, scheme: Scheme) -> Array:
    if scheme.by_age:
        return events
    entries = np.zeros_like(events)
    entries[..., 0] = events.sum(axis=-1)
    return entries


def _one_round_short(kernel: Array, scheme: Scheme) -> Array:
    """I - K. Its inverse is I + K + K² + ..., the open step applied without end."""
    again = _next_entries(kernel, scheme)
    identity = np.eye(scheme.n_ages)
    return identity - np.where(identity > 0, np.minimum(again, _ALMOST_ONE), again)


def _skewed(square: Array) -> Array:
    """(..., A, a) as (..., A, t). What lies below the diagonal must be zero."""
    n, lead = square.shape[-1], square.shape[:-2]
    padded = np.zeros((*lead, n * (n + 1)))
    padded[..., : n * n] = square.reshape(*lead, n * n)
    return padded.reshape(*lead, n, n + 1)[..., :n]


def _by_duration(flow: Array) -> Array:
    return _skewed(flow).sum(axis=-2)
