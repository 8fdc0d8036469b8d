"""How a result is shown: labels, order, decimals and marks. `to_frame()` knows none of it."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import permutations

import numpy as np
import pandas as pd

from pplife.exposure.windows import YearsBefore, name_for_readers
from pplife.histories.calendars import years_between
from pplife.labels.spelling import dictionary_key, natural_key
from pplife.measures import MEASURES, PER_WOMAN_YEAR, VERY_FEW_WOMEN
from pplife.notes.language import say
from pplife.notes.phrases import TOTAL, Audience, Phrase, Said, Text, Year, worded
from pplife.notes.record import Note
from pplife.report.names import joined, title_of
from pplife.report.ordering import levels_in_order
from pplife.results.computed import Context, EstimatesWithErrors
from pplife.results.style import Style
from pplife.transitions import FULL_AGE


@dataclass(frozen=True)
class Display:
    computed: EstimatesWithErrors
    style: Style
    used: Sequence[str]  # the covariates of the result

    @property
    def context(self) -> Context:
        return self.computed.context

    @cached_property
    def covariates(self) -> dict[str, str]:
        """The heading of each covariate that has a label. Two with one label keep their names."""
        titles = {
            **(self.context.data.titles if self.context.data else {}),
            **self.style.covariates,
        }
        uses = Counter([TOTAL, *(titles.get(name, name) for name in self.used)])
        return {
            name: text if uses[text] < 2 else f"{text} ({name})" for name, text in titles.items()
        }

    @cached_property
    def windows(self) -> dict[str, str]:
        """Each window with its calendar years and, if windows differ in it, its age limit."""
        ages, data, audience = (
            self.context.ages,
            self.context.data,
            Audience(language=self.style.language),
        )
        known, differ = data.windows if data else {}, len(set(ages.values())) > 1
        names: dict[str, str] = {}
        for label in dict.fromkeys([*ages, *known, *self.computed.index.window.unique()]):
            window = known.get(label)
            name: Text = self._other_window(label, names)
            if window is not None and label.endswith(window.label):
                # A combined result has its own name before the window's.
                name = Phrase("{}{}", label.removesuffix(window.label), name_for_readers(window))
            if limit := ages[label][1] if differ and label in ages else window and window.max_age:
                name = Said("{window}, to age {age}", window=name, age=limit)
            if (
                data
                and label in data.months
                and (isinstance(window, YearsBefore) or audience.language.solar_hijri)
            ):
                years = audience.language.digits(
                    years_between(*data.months[label], audience.language.solar_hijri)
                )
                name = (
                    Phrase("{} ({})", name, years) if years not in worded(name, audience) else name
                )
            names[label] = worded(name, audience)
        return names

    def _other_window(self, label: str, names: Mapping[str, str]) -> Text:
        """A year, a change from one window to another, or such as "at the interview"."""
        if label.isdecimal():
            return Year(int(label))
        for first, last in permutations(names, 2) if len(names) == 2 else ():
            if label == f"{first} to {last}":
                return Said("{first} to {last}", first=names[first], last=names[last])
        return Said(label) if self.style.language.has(label) else label

    @property
    def reader(self) -> Audience:
        return Audience(
            wants_cures=False,
            language=self.style.language,
            window_labels=self.windows,
            covariate_labels=self.covariates,
            level_labels=self.style.levels,
        )

    @property
    def dates(self) -> dict[str, float]:
        return {self.windows.get(name, name): date for name, date in self.context.dates.items()}

    def title(
        self,
        measure: str,
        ages: Mapping[str, tuple[int, int]] | None = None,
        users_title: str | None = None,
        scoped: bool = True,
    ) -> str:
        """The user's title replaces the measure's, but cannot hide that it stops early."""
        ages = self.context.ages if ages is None else ages
        if (
            users_title is not None
            and measure not in self.context.scopes
            and all(stop >= FULL_AGE for _, stop in ages.values())
        ):
            return users_title
        title = users_title or title_of(measure, {}, self.context.variant)
        title = self.with_ages(measure, ages, title) if scoped else title
        return say("{title}, per 1,000 women", title=title) if self._per_1000(measure) else title

    def with_ages(self, measure: str, ages: Mapping[str, tuple[int, int]], title: str) -> str:
        if scope := self.context.scopes.get(measure):
            return joined(title, worded(scope, self.reader))
        return title_of(measure, ages, self.context.variant, title)

    def _per_1000(self, measure: str) -> bool:
        return self.style.per_1000 and MEASURES[measure].unit == PER_WOMAN_YEAR

    def shown(self, rows: pd.DataFrame) -> pd.DataFrame:
        """Labelled and in order, with the columns women, share, thin, withheld, marks, decimals."""
        rows = rows.join(self.computed.sizes(rows)).assign(
            marks=self.computed.marks(rows),
            decimals=[
                self.style.decimals.get(
                    name, 0 if self._per_1000(name) else MEASURES[name].decimals
                )
                for name in rows.measure
            ],
            per_1000=[self._per_1000(name) for name in rows.measure],
        )
        scaled = ["estimate", "se", "lower", "upper"]
        rows[scaled] = rows[scaled].mul(np.where(rows.per_1000, 1000, 1), axis=0)
        return self.labelled(rows)

    @cached_property
    def _order(self) -> dict[str, Sequence[str]]:
        """The user's order; levels that were only sorted by character go as in a dictionary."""
        order = dict(self.style.order)
        for name, levels in levels_in_order(self.computed.index).items():
            if (
                levels
                == sorted(levels, key=natural_key)
                != (wanted := sorted(levels, key=dictionary_key))
            ):
                order[name] = list(dict.fromkeys([*order.get(name, ()), *wanted]))
        return order

    def labelled(self, rows: pd.DataFrame) -> pd.DataFrame:
        """In the user's order, with labels in place of names."""
        if order := self._order:
            rank = {
                (name, level): i for name, levels in order.items() for i, level in enumerate(levels)
            }
            place = [
                rank.get(pair, len(rank)) for pair in zip(rows.covariate, rows.level, strict=True)
            ]
            outer = [pd.factorize(rows[name])[0] for name in ("covariate", "window")]
            rows = rows.iloc[np.lexsort((place, *outer))]
        pairs = zip(rows.covariate, rows.level, strict=True)
        return rows.assign(
            level=[self.style.levels.get(pair, pair[1]) for pair in pairs],
            covariate=[self.covariates.get(name, name) for name in rows.covariate],
            window=[self.windows.get(name, name) for name in rows.window],
        )

    def for_readers(self, notes: Iterable[Note], in_a_report: bool = False) -> list[str]:
        """The notes on what is shown, without advice to the analyst, and with labels for names."""
        words = Note.for_a_report if in_a_report else Note.worded
        shown = (item for item in self.relevant(notes) if not self._of_withheld(item))
        return list(dict.fromkeys(filter(None, (words(item, self.reader) for item in shown))))

    def relevant(self, notes: Iterable[Note]) -> list[Note]:
        """Without those that tell how a covariate was read that this result does not use."""
        used = self.context.data.covariates if self.context.data else ()
        return [
            item
            for item in notes
            if item.code != "column-recoded" or item.about[0].covariate in used
        ]

    def _of_withheld(self, item: Note) -> bool:
        """Whether it is only about levels whose figures are withheld."""
        levels = {(subject.covariate, subject.level) for subject in item.about}
        return bool(levels) and levels <= self._withheld

    @cached_property
    def _withheld(self) -> set[tuple[str, str]]:
        most = self.context.sample.groupby(["covariate", "level"], observed=True).women.max()
        return {group for group in most.index[most < VERY_FEW_WOMEN] if group[0] != TOTAL}
