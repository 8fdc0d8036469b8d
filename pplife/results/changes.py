"""The changes that `Comparison.scenario` takes."""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any

import numpy as np
import pandas as pd

from pplife.errors import DataError, require_whole
from pplife.exposure.population import has_levels
from pplife.exposure.windows import Window, name_for_readers
from pplife.labels.spelling import plain, require_name
from pplife.models.control import named_values, value_of
from pplife.notes.phrases import Listed, Option, Phrase, Said, Text, listing
from pplife.results.decomposition import require_ages
from pplife.tables.edits import ALL_STEPS, Edit, Postponed, Scaled
from pplife.transitions import START_AGE, Scheme, parity_of, require_transition

Transitions = str | Sequence[str]
Years = int | range | tuple[int, int] | Sequence[int] | None


@dataclass(frozen=True)
class Scale:
    """Multiply the hazard of a transition, as in ``Scale("2-3", 1.2)``.

    Parameters
    ----------
    transition
        One, or a list. The open one, such as ``"5+"``, stands for all its parities.
    factor
        Zero or more. It multiplies the hazard, so a probability near 1 changes by less.
    ages, durations
        Only in these completed years: a ``range``, or the first and the last as in ``(10, 17)``.
    """

    transition: Transitions
    factor: float
    ages: Years = None
    durations: Years = None

    def __post_init__(self) -> None:
        if not (isinstance(self.factor, Real) and 0 <= self.factor < np.inf):
            raise DataError(
                "Scale multiplies a hazard, so its factor is a number of 0 or more, and not "
                f"{self.factor!r}."
            )
        _years(self.ages, "ages", START_AGE)
        _years(self.durations, "durations", 0)

    def said(self) -> Text:
        change = Said(
            "the hazard of {transitions} times {factor:g}",
            transitions=_named(self.transition),
            factor=self.factor,
        )
        if ages := _years(self.ages, "ages", START_AGE):
            change = Said("{change} at ages {ages}", change=change, ages=_spanned(ages))
        if durations := _years(self.durations, "durations", 0):
            change = Said(
                "{change} at durations {durations}", change=change, durations=_spanned(durations)
            )
        return change


@dataclass(frozen=True)
class Postpone:
    """Move the events before the age `until` to that age, as in ``Postpone("B-M", until=18)``.

    The same women have the event, only later. ``Scale(..., 0, ages=...)`` prevents it instead.
    """

    transition: Transitions
    until: int

    def __post_init__(self) -> None:
        require_whole("until", self.until, START_AGE, _OLDEST)

    def said(self) -> Text:
        return Said(
            "{transitions} put off to age {age}",
            transitions=_named(self.transition),
            age=self.until,
        )


@dataclass(frozen=True, init=False)
class Borrow:
    """Take a transition's probabilities from a level or a window, with their uncertainty.

    ``Borrow("2-3", residence="urban")`` gives every group those of urban women, in the same window
    and with the same control. ``Borrow("2-3", window=then)`` gives each group its own of that
    window. Awkward names go in a dict, after the transition.
    """

    transition: Transitions
    values: Mapping[str, object]
    window: Window | str | None

    def __init__(
        self,
        transition: Transitions,
        values: Mapping[str, object] | None = None,
        *,
        window: Window | str | None = None,
        **more: object,
    ) -> None:
        vars(self).update(transition=transition, values=named_values(values, more), window=window)
        if not self.values and window is None:
            raise DataError(
                "Borrow needs a level or a window, as in Borrow('2-3', residence='urban')."
            )

    def said(self) -> Text:
        lender: list[Text] = [f"{name} = {plain(value)}" for name, value in self.values.items()]
        if self.window is not None:
            lender.append(
                name_for_readers(self.window)
                if isinstance(self.window, Window)
                else str(self.window)
            )
        return Said(
            "{transitions} as in {lender}",
            transitions=_named(self.transition),
            lender=Listed(lender),
        )


@dataclass(frozen=True)
class Recode:
    """Change the women's values of a covariate, in a result with ``control="standardized"``.

    `to` is a dict, as in ``{"none": "primary"}``, or a function of one value, as in
    ``lambda x: 1.1 * x``. A row for a level describes the women who had it before the change.
    """

    covariate: str
    to: Mapping[Any, Any] | Callable[[Any], Any]

    def __post_init__(self) -> None:
        if not (isinstance(self.to, Mapping) or callable(self.to)):
            raise DataError(
                f"Recode takes a dict or a function, as in {{'none': 'primary'}}, and not "
                f"{self.to!r}."
            )

    def said(self) -> Text:
        if isinstance(self.to, Mapping):
            pairs = Listed(
                Said("{old} to {new}", old=plain(old), new=plain(new))
                for old, new in self.to.items()
            )
            return Said("{covariate} changed from {pairs}", covariate=self.covariate, pairs=pairs)
        return Said("{covariate} changed by a function", covariate=self.covariate)


Change = Scale | Postpone | Borrow | Recode
_OLDEST = 60


def edit_of(change: Scale | Postpone, scheme: Scheme) -> Edit:
    steps = steps_of(change.transition, scheme)
    if max(steps) > 0 and (isinstance(change, Postpone) or change.ages is not None):
        require_ages(scheme)
    if isinstance(change, Postpone):
        return Postponed(steps, change.until)
    years = _years(change.ages, "ages", START_AGE), _years(change.durations, "durations", 0)
    return Scaled(steps, change.factor, *years)


def steps_of(transition: Transitions, scheme: Scheme) -> frozenset[int]:
    """In a chain with a step for every round of the open transition."""
    steps: set[int] = set()
    for label in _listed(transition):
        known = Scheme(scheme.marriage, _OLDEST, False, scheme.max_age).labels
        inside = label in known or (
            label.endswith("+") and label[:-1].isdecimal() and parity_of(label) > scheme.top
        )
        if scheme.open and label not in scheme.labels and inside:
            raise DataError(
                f"{label!r} lies inside the open transition {scheme.labels[-1]!r}, and has no "
                "probabilities of its own.",
                Phrase(
                    "Name {!r}, or fit again with {}.",
                    scheme.labels[-1],
                    Option("open_parity", parity_of(label) + 1, of="Spec"),
                ),
            )
        step = scheme.labels.index(require_transition(label, scheme))
        steps.update(range(step, ALL_STEPS) if label.endswith("+") else [step])
    return frozenset(steps)


def recoded(women: pd.DataFrame, change: Recode, seen: pd.DataFrame) -> pd.DataFrame:
    """`seen` has the values of the model's covariates in the data."""
    name = require_name(change.covariate, list(seen), "the controlled model")
    if isinstance(change.to, Mapping):
        new = {value_of(seen[name], old): to for old, to in change.to.items()}
    else:
        try:
            new = {old: change.to(old) for old in women[name].unique()}
        except (TypeError, ValueError, ArithmeticError, LookupError) as error:
            raise DataError(
                f"The function cannot recode the values of {name!r}, such as "
                f"{women[name].iloc[0]!r}: {error}",
                "It takes one value at a time. For a covariate with levels, a dict is simpler.",
            ) from error
    new = {old: value_of(seen[name], to) for old, to in new.items()}
    values = [new.get(old, old) for old in women[name]]
    return women.assign(
        **{name: pd.array(values, dtype=women[name].dtype if has_levels(women[name]) else float)}
    )


def _listed(transition: Transitions) -> list[str]:
    labels = [transition] if isinstance(transition, str) else transition
    if (
        not isinstance(labels, Collection)
        or not len(labels)
        or not all(isinstance(x, str) for x in labels)
    ):
        raise DataError(
            f"Name a transition or a list of them, such as '2-3', and not {transition!r}."
        )
    return list(labels)


def _named(transition: Transitions) -> str:
    return listing(_listed(transition), 20)


def _years(given: Years, option: str, lowest: int) -> tuple[int, ...] | None:
    if given is None:
        return None
    years: Any = list(given) if isinstance(given, Collection) else [given]
    for year in years:
        require_whole(
            option, year, lowest if isinstance(given, Integral) else 0, _OLDEST + 40, "Each year"
        )
    if len(years) == 2 and isinstance(given, tuple):
        years = range(years[0], years[1] + 1)
    elif len(years) == 2 and abs(years[1] - years[0]) > 1 and not isinstance(given, range):
        raise DataError(
            Phrase("{} may mean two years, or all those between them.", Option(option, given)),
            f"Write {tuple(years)} for the span, or give each year its own Scale.",
        )
    if not any(lowest <= year <= _OLDEST for year in years):
        raise DataError(
            Phrase("{} has no year of a life table.", Option(option, given)),
            "Give a range, such as range(10, 18).",
        )
    return tuple(sorted({int(year) for year in years if year >= lowest}))


def _spanned(years: Sequence[int]) -> str:
    return (
        f"{years[0]}-{years[-1]}"
        if years[-1] - years[0] + 1 == len(years) > 1
        else listing(years, 10)
    )
