"""A user's mortality table, given as l, q or L, as the share who survive."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from pplife.arrays import Array
from pplife.errors import DataError
from pplife.files.aggregates import age_spans, by_age, numbers_in
from pplife.labels.spelling import plain
from pplife.notes.phrases import Option, Phrase, listing
from pplife.notes.record import Note, note


@dataclass(frozen=True)
class Survival:
    """The years that a newborn lives between the table's first age and each of `ages`."""

    ages: Array
    lived: Array
    note: Note

    def years_between(self, start: Array, stop: Array) -> Array:
        if start.min() < self.ages[0] or stop.max() > self.ages[-1]:
            raise DataError(
                f"The mortality table runs from exact age {self.ages[0]:g} to {self.ages[-1]:g}, "
                f"but it is needed from {start.min():g} to {stop.max():g}.",
                "Add those ages.",
            )
        return np.interp(stop, self.ages, self.lived) - np.interp(start, self.ages, self.lived)


def _sorted(values: object, what: str) -> tuple[Array, Array, Array]:
    column = by_age(values, what)
    start, width = age_spans(column.index, what)
    order = np.argsort(start)
    return start[order], width[order], numbers_in(column, what)[order]


def _require_falling(ages: Array, shares: Array, what: str, slack: float = 0) -> None:
    if (rising := np.diff(shares) > slack).any():
        raise DataError(
            f"{what} rises at age {listing(map(plain, ages[1:][rising]))}, and survivors cannot.",
            "Check that it is the right column of the life table.",
        )


def _radix(first: float, given: float | None, what: str) -> float:
    """The power of ten of which `first` is a share that could have survived."""
    if not first > 0:
        raise DataError(f"{what} starts at 0, so nobody survives.", "Check the column.")
    radix = 10.0 ** np.ceil(np.log10(first) - 1e-9) if given is None else given
    if not 0.4 * radix <= first <= radix * (1 + 1e-9):
        raise DataError(
            f"{what} starts at {first:g} per year of age, which does not fit a radix of {radix:g}.",
            Phrase("Pass {}. L must be a sum over each age group, not a mean.", Option("radix")),
        )
    return radix


def _from_shares(ages: Array, shares: Array, source: Note) -> Survival:
    years = np.arange(ages[0], ages[-1] + 1)
    alive = np.interp(years, ages, shares)
    return Survival(years, np.r_[0, np.cumsum(alive[1:] + alive[:-1]) / 2], source)


def from_survivors(values: object, radix: float | None = None) -> Survival:
    ages, _, alive = _sorted(values, "survivors=")
    _require_falling(ages, alive, "survivors=")
    if ages[0] == 0 and alive[0] > 0 and radix in (None, alive[0]):
        radix = alive[0]
    elif radix is None and alive[0] == _radix(alive[0], None, "survivors=") > alive[-1]:
        raise DataError(
            Phrase(
                "{} starts with everyone alive at age {:g}, so it leaves out the deaths of "
                "children.",
                Option("survivors"),
                ages[0],
            ),
            "Give the table from birth.",
        )
    radix = _radix(alive[0], radix, "survivors=")
    return _from_shares(ages, alive / radix, note("survivors", radix=radix))


def from_probabilities(values: object) -> Survival:
    ages, width, dying = _sorted(values, "q=")
    if ages[0] != 0:
        raise DataError(f"q= starts at age {ages[0]:g}.", "Give it from age 0.")
    if dying.max() > 1:
        raise DataError("q= must be probabilities.", "If it is per 1,000, divide it by 1000.")
    alive = np.r_[1, np.cumprod(1 - dying)]
    if np.interp(15, np.r_[ages, ages[-1] + width[-1]], alive) < 0.2:
        raise DataError("By q=, hardly anyone lives to 15.", "Give the probabilities of dying.")
    return _from_shares(np.r_[ages, ages[-1] + width[-1]], alive, note("survivors-from-q"))


def from_person_years(values: object, radix: float | None) -> Survival:
    ages, width, lived = _sorted(values, "person_years=")
    radix = _radix(lived[0] / width[0], radix, "person_years=")
    closed = slice(None, -1) if ages[-1] >= 60 else slice(None)  # the last group may be open
    alive = (lived / width / radix)[closed]
    _require_falling(ages[closed], alive, "person_years= per year of age", 1e-4)
    if (alive[1:] < 0.5 * alive[:-1])[ages[closed][1:] < 50].any():
        raise DataError(
            Phrase(
                "{} must be a sum over each age group (nLx), not a mean.", Option("person_years")
            )
        )
    edges = np.r_[ages, ages[-1] + width[-1]]
    return Survival(edges, np.r_[0, np.cumsum(lived)] / radix, note("person-years", radix=radix))
