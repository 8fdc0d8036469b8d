"""Every measure of a life table, and its gradient, from the table's counts."""

from __future__ import annotations

from functools import lru_cache

import numpy as np
from scipy import sparse

from pplife.arrays import Array, ratio
from pplife.transitions import START_AGE, Scheme, age_groups


class Measures:
    """Each measure is a ratio of two linear functions of the counts, or a median."""

    def __init__(self, scheme: Scheme) -> None:
        self._shape = (2, scheme.n_steps, scheme.n_ages)
        self._ratios: dict[tuple[str, str], tuple[Array, Array]] = {}
        self._medians: dict[tuple[str, str], Array] = {}
        self.keys: list[tuple[str, str]] = []
        self._last_ages: dict[tuple[str, str], int] = {}  # of each rate by age
        self._define(scheme)
        self._numerators = np.array([numerator for numerator, _ in self._ratios.values()])
        self._denominators = np.array([denominator for _, denominator in self._ratios.values()])
        self._both = sparse.csr_array(np.vstack([self._numerators, self._denominators]))
        self._histograms = np.array(list(self._medians.values()))
        # An event at age a lies in [a, a + 1); an interval of t lies within half a year of t.
        years = np.arange(scheme.n_ages + 1.0)
        of_interval = self._histograms[:, 1].any(axis=1, keepdims=True)
        self._edges = np.where(of_interval, np.maximum(years - 0.5, 0), years + START_AGE)
        place = {key: i for i, key in enumerate([*self._ratios, *self._medians])}
        self._order = np.array([place[key] for key in self.keys])

    def values(self, counts: Array) -> Array:
        """(measure,) with NaN where nobody has the event in question."""
        x = np.append(counts, 1)
        ratios = ratio(*(self._both @ x).reshape(2, -1))
        return np.concatenate([ratios, self._median(counts)[0]])[self._order]

    def gradient(self, counts: Array) -> Array:
        """(measure, flattened counts), zero for a measure that has no value."""
        x = np.append(counts, 1)
        denominator = self._denominators @ x
        value = ratio(self._numerators @ x, denominator, 0)
        ratios = ratio(
            self._numerators - value[:, None] * self._denominators, denominator[:, None], 0
        )
        medians = self._histograms[..., None] * self._median(counts)[1][:, None, None, :]
        return np.concatenate([ratios[:, :-1], medians.reshape(len(medians), -1)])[self._order]

    def beyond(self, age: int) -> Array:
        """(measure,) the rates of the age groups that do not end by this exact age."""
        return np.array([self._last_ages.get(key, 0) >= age for key in self.keys])

    def _median(self, counts: Array) -> tuple[Array, Array]:
        """Interpolated medians, and their (median, year) derivatives."""
        mass = self._histograms.reshape(len(self._medians), -1) @ counts.reshape(
            -1, counts.shape[-1]
        )
        rows, years = np.arange(len(mass)), np.arange(mass.shape[1])
        below = np.cumsum(mass, axis=1)
        year = np.argmax(below >= below[:, -1:] / 2, axis=1)
        inside = mass[rows, year]
        share = ratio(below[:, -1] / 2 - below[rows, year] + inside, inside)
        width = np.diff(self._edges)[rows, year]
        slope = 0.5 - (years < year[:, None]) - (years == year[:, None]) * share[:, None]
        slope = ratio(width[:, None] * slope, inside[:, None], 0)
        return self._edges[rows, year] + width * share, slope

    def _sum(self, steps: int | slice, weights: Array | float = 1, by_duration: int = 0) -> Array:
        """The linear function that adds up the events of `steps`; the last entry is the radix."""
        function = np.zeros(self._shape)
        function[by_duration, steps] = weights
        return np.append(function, 0)

    def _ratio(self, measure: str, key: str, numerator: Array, denominator: Array) -> None:
        self._ratios[measure, key] = numerator, denominator
        self.keys.append((measure, key))

    def _timing(
        self, mean: str, median: str, steps: dict[str, int | slice], by_duration: int
    ) -> None:
        years = np.arange(self._shape[2]) + (0 if by_duration else START_AGE + 0.5)
        for key, step in steps.items():
            self._ratio(
                mean, key, self._sum(step, years, by_duration), self._sum(step, 1, by_duration)
            )
        for key, step in steps.items():
            self._medians[median, key] = np.zeros(self._shape[:2])
            self._medians[median, key][by_duration, step] = 1
            self.keys.append((median, key))

    def _define(self, scheme: Scheme) -> None:
        first = int(scheme.marriage)
        births = slice(first, None)
        radix = np.append(np.zeros(self._shape), 1)
        reached = [radix, *(self._sum(step) for step in range(scheme.n_steps))]
        orders: dict[str, int | slice] = {"all": births}
        orders |= {order: first + i for i, order in enumerate(scheme.orders)}

        for order, steps in orders.items():
            self._ratio("tfr", order, self._sum(steps), radix)
        if scheme.marriage:
            self._ratio("tmfr", "all", self._sum(births), self._sum(0))
        for step, label in enumerate(scheme.labels):
            again = reached[step + 1] if scheme.open and step == scheme.n_steps - 1 else 0
            self._ratio("ppr", label, reached[step + 1], reached[step] + again)
        at_least = [radix, *reached[first + 1 : first + 1 + scheme.top]]
        for parity in range(scheme.top):
            self._ratio("parity", str(parity), at_least[parity] - at_least[parity + 1], radix)
        highest = f"{scheme.top}+" if scheme.open else str(scheme.top)
        self._ratio("parity", highest, at_least[-1], radix)

        if scheme.by_age:
            ages = np.arange(START_AGE, scheme.max_age)
            for label, group in age_groups(START_AGE, scheme.max_age).items():
                self._last_ages["asfr", label] = group[-1]
                self._ratio(
                    "asfr", label, self._sum(births, np.isin(ages, group)), radix * len(group)
                )
        if scheme.marriage:
            self._timing("mean_age_at_marriage", "median_age_at_marriage", {"all": 0}, 0)
        if scheme.by_age or not scheme.marriage:
            self._timing("mac", "median_age_at_birth", orders if scheme.by_age else {"1": 0}, 0)
        later = {label: step for step, label in enumerate(scheme.labels) if step}
        self._timing("mean_interval", "median_interval", dict(later), 1)


@lru_cache(maxsize=16)
def measures_of(scheme: Scheme) -> Measures:
    return Measures(scheme)
