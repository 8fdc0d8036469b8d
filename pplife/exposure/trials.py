"""Spells and their yearly trials, on the grid of completed ages."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property, lru_cache, partial

import numpy as np

from pplife.arrays import Array, compress, offsets, runs
from pplife.exposure.blocks import Block
from pplife.exposure.layers import Layers, Spans, split_years
from pplife.exposure.spec import Spec
from pplife.exposure.windows import Window, months_of_age
from pplife.histories.records import NEVER
from pplife.transitions import START_AGE

OPEN_DURATION = 10  # in P_ait, the last duration band holds all longer durations

# The share of a trial inside a window is some months out of at most 12, so it has few values.
_months = np.arange(13)
SHARES, _codes = np.unique(_months[:, None] / np.maximum(_months, 1), return_inverse=True)


@dataclass(frozen=True)
class Grid:
    """The points (A, t) that a transition's model tells apart. Ages count from 10.

    It has them once for each layer and, in the open transition, for each round: its first parity,
    the next, and so on.
    """

    point: Array  # (round, layer, A, a) the point of each trial; -1 where there is no such trial
    start: Array  # (point,) A
    duration: Array  # (point,) t
    round: Array  # (point,)
    layer: Array  # (point,)

    def __len__(self) -> int:
        return len(self.start)

    @cached_property
    def in_layers(self) -> list[Array | slice]:
        """Each layer's points. With one round they are a slice, which takes rows without a copy."""
        rows = [np.flatnonzero(self.layer == layer) for layer in range(self.point.shape[1])]
        return [slice(own[0], own[-1] + 1) if len(self.point) == 1 else own for own in rows]

    @cached_property
    def one_layer(self) -> Grid:
        """The same grid for a table that stays in one layer."""
        in_first = self.layer == 0
        renumbered = np.append(np.cumsum(in_first) - 1, -1)[self.point[:, :1]]
        return Grid(
            renumbered,
            self.start[in_first],
            self.duration[in_first],
            self.round[in_first],
            self.layer[in_first],
        )


@lru_cache(maxsize=64)
def _grid(n: int, first: bool, method: str, limit: int, rounds: int, layers: int) -> Grid:
    turn, layer, start, age = np.indices((rounds, layers, n, n))
    duration = age - start
    possible = (duration >= 0) & (duration < limit) & ((start == 0) | (not first))
    if method == "pit":
        start = np.zeros_like(start)
    elif method == "pait" and not first:
        duration = np.minimum(duration, OPEN_DURATION)
        start = age - duration  # so that age keeps running in the open band
    shape = rounds, layers, n, n
    keys, place = compress(
        np.ravel_multi_index([x[possible] for x in (turn, layer, start, duration)], shape)
    )
    point = np.full(shape, -1)
    point[possible] = place
    turn, layer, start, duration = np.unravel_index(keys, shape)
    return Grid(point, start, duration, turn, layer)


@dataclass(frozen=True)
class Exposure:
    """The rules that turn histories into trials."""

    window: Window
    max_age: int
    spec: Spec
    layers: Layers | None = None

    def limit(self, first: bool) -> int:
        """The number of trials after which a spell ends without its event."""
        if first:
            return (self.spec.max_first_age or self.max_age) - START_AGE
        return self.spec.max_duration or self.max_age

    def grid(self, step: int, rounds: int = 1) -> Grid:
        n, first = self.max_age - START_AGE, step == 0
        return _grid(n, first, self.spec.method, self.limit(first), rounds, len(self.layers or [0]))

    @cached_property
    def n_points(self) -> int:
        return max(len(self.grid(0)), len(self.grid(1)))

    def months(self, block: Block) -> tuple[Array, Array]:
        return months_of_age(self.window, block, self.max_age)


@dataclass(frozen=True)
class Trials:
    """The spells that a window sees, in the order of their steps, and their trials."""

    woman: Array  # (spell,), like the next five
    step: Array
    event: Array  # whether the spell's last trial has the event
    last_share: Array  # that trial's share, as a place in SHARES
    start_age: Array  # her completed age when the spell began
    first_age: Array  # and in its first trial in the window
    edges: Array  # (spell + 1,) where each spell's trials start
    point: Array  # (trial,) on the step's grid
    share: Array  # (trial,) f, the share of its span that lies in the window
    spans: Spans | None = None  # if there are layers

    @property
    def event_trials(self) -> Array:
        return self.edges[1:][self.event] - 1

    def per_trial(self, per_spell: Array) -> Array:
        return np.repeat(per_spell, np.diff(self.edges))

    def part(self, spells: slice) -> Trials:
        edges = self.edges[spells.start : spells.stop + 1]
        rows = slice(edges[0], edges[-1])
        return Trials(
            woman=self.woman[spells],
            step=self.step[spells],
            event=self.event[spells],
            last_share=self.last_share[spells],
            start_age=self.start_age[spells],
            first_age=self.first_age[spells],
            edges=edges - edges[0],
            point=self.point[rows],
            share=self.share[rows],
        )


def _code_of_share(months: Array, of_months: Array) -> Array:
    """The fraction's place in SHARES."""
    return _codes.take(13 * months + of_months)


def event_ages(block: Block, marriage: bool) -> tuple[Array, Array, Array]:
    """In months of age: each woman's first event, and all births followed by one NEVER.

    The third array is each woman's place among the births.
    """
    place = block.first_birth
    births = np.append(block.births - np.repeat(block.born, block.parity), NEVER)
    first = np.where(block.parity > 0, births[place], NEVER)
    if marriage:
        assert block.married is not None
        first = np.minimum(first, block.married - block.born)
    return first, births, place


def trials_of(block: Block, exposure: Exposure) -> Trials:
    marriage = bool(exposure.spec.marriage)
    low, high = exposure.months(block)
    first, births, place = event_ages(block, marriage)
    youngest = 12 * START_AGE

    spells = []
    woman = np.flatnonzero(high > low)
    start, end = np.full(len(woman), youngest), np.maximum(first[woman], youngest)
    for step in range(int(block.parity.max()) + 2):
        opens = np.maximum(low[woman], start)
        closes = np.minimum(high[woman], (start // 12 + exposure.limit(step == 0)) * 12)
        if block.dated_from is not None:  # the duration of a spell from an undated birth is unknown
            closes = np.where(start < (block.dated_from - block.born)[woman], 0, closes)
        seen = np.flatnonzero((end >= opens) & (opens < closes))
        columns = woman, start, end, opens, closes
        spells.append([np.full(len(seen), step), *(column.take(seen) for column in columns)])
        onward = np.flatnonzero(end < high[woman])
        if not len(onward):
            break
        woman, start, order = woman[onward], end[onward], step + 1 - marriage
        following = np.where(order < block.parity[woman], place[woman] + order, -1)
        end = np.maximum(births[following], youngest)
    steps, woman, start, end, opens, closes = map(np.concatenate, zip(*spells, strict=True))

    event = end < closes
    if block.stay_end is not None:
        # A birth may bring on a change, so one that follows it must not shorten its trial.
        closes = np.where(
            event, exposure.months(replace(block, exit=block.stay_end))[1][woman], closes
        )
    start_age, first_age, last = start // 12, opens // 12, np.minimum(end, closes - 1)
    n = exposure.max_age - START_AGE
    points = np.stack([exposure.grid(0).point[0], exposure.grid(1).point[0]])
    row = ((steps > 0) * points.shape[1] * n + start_age - START_AGE) * n
    with_trials = partial(Trials, woman, steps, event, start_age=start_age, first_age=first_age)
    if (layers := exposure.layers) is not None:
        pieces = split_years(layers.turns(block)[woman], opens, last, closes)
        spans = Spans(*pieces, woman, np.maximum(steps - marriage, 0), start.astype(np.int32))
        place = np.repeat(row - START_AGE, spans.counts)
        place += spans.age + layers.of_trials(block, spans) * (n * n)
        inside, length = spans.closes - spans.opens, 12 * spans.age + 12 - spans.start
        edges = offsets(spans.counts)
        last_share = _code_of_share(inside[edges[1:] - 1], length[edges[1:] - 1])
        point, share = points.take(place), inside / length
        return with_trials(last_share, edges=edges, point=point, share=share, spans=spans)

    def share_code(age: Array) -> Array:
        # The span runs to the birthday whether or not the event comes first.
        birthday = 12 * age + 12
        inside = np.minimum(closes, birthday) - np.maximum(opens, birthday - 12)
        return _code_of_share(inside, birthday - np.maximum(start, birthday - 12))

    last_age = last // 12
    counts = last_age - first_age + 1
    edges = offsets(counts)
    point = points.ravel()[runs(row + first_age - START_AGE, counts)]
    last_share = share_code(last_age)
    share = np.ones(len(point))  # only a spell's first and last trials can be cut
    share[edges[:-1]] = SHARES[share_code(first_age)]
    share[edges[1:] - 1] = SHARES[last_share]
    return with_trials(last_share, edges=edges, point=point, share=share)
