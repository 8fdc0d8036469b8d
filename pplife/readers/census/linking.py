"""Linking children to their mothers within households."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from pplife.arrays import Array, offsets, runs
from pplife.readers.census.roles import VAGUE, possible_mothers

YOUNGEST, OLDEST = 12, 50  # a mother's age less her child's, in completed years
_NEAREST = 12  # women on each side of a child's line; it bounds the work in large institutions
# From this age, "other relative" says too little to link a person to a mother.
_GROWN_UP = 15


@dataclass(frozen=True)
class Persons:
    """Everyone, sorted by household and line."""

    household: Array  # numbered from 0
    line: Array
    female: Array
    age: Array  # NaN if unknown
    alive: Array  # the most children that can be linked to her


def by_line(persons: Persons, mothers_line: Array) -> tuple[Array, Array]:
    """Each person's mother (-1 if none), and a mask of the pointers that had to be refused."""
    width = int(max(persons.line.max(), mothers_line.max())) + 1
    keys = persons.household * width + persons.line
    child = np.flatnonzero(mothers_line > 0)
    wanted = persons.household[child] * width + mothers_line[child]
    woman = np.searchsorted(keys, wanted).clip(max=len(keys) - 1)
    sound = (keys[woman] == wanted) & persons.female[woman] & _plausible(persons, child, woman)
    mother = _matched(persons, child[sound], woman[sound], persons.alive)
    return mother, (mothers_line > 0) & (mother < 0)


def by_relationship(persons: Persons, role: Array, open_: Array, mother: Array) -> Array:
    """Add links for the persons in `open_`.

    Children are usually listed after their mother, so the nearest possible woman above comes
    first, and then those below.
    """
    room = persons.alive - np.bincount(mother[mother >= 0], minlength=len(mother))
    allowed = possible_mothers(role)
    eligible = persons.female & (room > 0) & (persons.age >= YOUNGEST)
    women, before = np.flatnonzero(eligible), offsets(eligible)
    too_old = np.isin(role, VAGUE) & (persons.age >= _GROWN_UP)
    present: Any = allowed[:, np.unique(role[women])].any(axis=1)
    child = np.flatnonzero(open_ & present[role] & ~too_old)
    edges = before[offsets(np.bincount(persons.household))]
    first = np.maximum(edges[persons.household[child]], before[child] - _NEAREST)
    count = np.minimum(edges[persons.household[child] + 1], before[child] + _NEAREST) - first
    child, woman = np.repeat(child, count), women[runs(first, count)]
    sound = allowed[role[child], role[woman]] & _plausible(persons, child, woman)
    child, woman = child[sound], woman[sound]
    distance = np.where(woman < child, child - woman, len(role) + woman - child)
    order = np.argsort(child * (2 * len(role)) + distance, kind="stable")
    return np.maximum(mother, _matched(persons, child[order], woman[order], room))


def _plausible(persons: Persons, child: Array, woman: Array) -> Array:
    gap = persons.age[woman] - persons.age[child]
    return (gap >= YOUNGEST) & (gap <= OLDEST)


def _matched(persons: Persons, child: Array, woman: Array, room: Array) -> Array:
    """Each child tries its candidates in order. A woman takes the youngest, until she is full."""
    mother, room = np.full(len(room), -1), room.copy()
    while len(child):
        tries = np.flatnonzero(np.r_[True, child[1:] != child[:-1]])
        age = persons.age[child[tries]].astype(np.int64)
        key = np.ravel_multi_index((woman[tries], age), (len(room), age.max() + 1))
        tries = tries[np.argsort(key, kind="stable")]
        asked = woman[tries]
        starts = np.r_[True, asked[1:] != asked[:-1]]
        rank = np.arange(len(asked)) - np.flatnonzero(starts)[np.cumsum(starts) - 1]
        taken = tries[rank < room[asked]]
        mother[child[taken]] = woman[taken]
        room -= np.bincount(woman[taken], minlength=len(room))
        left = (mother[child] < 0) & (room[woman] > 0)
        child, woman = child[left], woman[left]
    return mother
