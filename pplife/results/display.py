"""How a result is shown: labels, order, decimals and marks. `to_frame()` knows none of it."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from pplife.exposure.groups import VERY_FEW_WOMEN, Group, group_name
from pplife.report.advice import parts_of
from pplife.report.names import decimals_of, title_of
from pplife.results.computed import Context
from pplife.results.style import Style
from pplife.transitions import FULL_AGE
from pplife.wording import TOTAL


@dataclass(frozen=True)
class Display:
    context: Context
    style: Style
    used: Sequence[str]  # the covariates of the result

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
        ages, years = self.context.ages, self.context.data.years if self.context.data else {}
        differ, names = len(set(ages.values())) > 1, {}
        for window in dict.fromkeys([*ages, *years]):
            name = (
                f"{window}, to age {ages[window][1]}"
                if differ and "to age" not in window
                else window
            )
            names[window] = f"{name} ({years[window]})" if window in years else name
        return names

    @property
    def dates(self) -> dict[str, float]:
        return {self.windows.get(name, name): date for name, date in self.context.dates.items()}

    def title(
        self,
        measure: str,
        ages: Mapping[str, tuple[int, int]] | None = None,
        own: str | None = None,
    ) -> str:
        """The user's `own` title replaces the measure's, but cannot hide that it stops early."""
        ages = self.context.ages if ages is None else ages
        if own is None:
            return title_of(measure, ages, self.context.titles)
        stops_early = any(stop < FULL_AGE for _, stop in ages.values())
        return title_of(measure, ages, {measure: own}) if stops_early else own

    def shown(self, rows: pd.DataFrame) -> pd.DataFrame:
        """Labelled and in order, with the columns women, share, thin, withheld, marks, decimals."""
        sample, groups = self.context.sample, ["window", "covariate", "level"]
        on = [*groups, "key"] if "key" in sample else groups
        sizes = (
            rows[on].merge(sample.astype(dict.fromkeys(on, str)), how="left")
            if len(sample)
            else rows[[]].assign(women=np.nan, share=np.nan, thin=False)
        )
        cautions = self.context.cautions
        marks = [
            "".join(dict.fromkeys(c.mark for c in cautions.get(Group(*group), ())))
            for group in rows[[*groups, "control"]].to_numpy()
        ]
        rows = rows.assign(
            women=sizes.women.to_numpy(float),
            share=sizes.share.to_numpy(float),
            thin=sizes.thin.eq(True).to_numpy(),
            withheld=(sizes.women.to_numpy(float) < VERY_FEW_WOMEN) & (rows.covariate != TOTAL),
            marks=marks,
            decimals=[self.style.decimals.get(name, decimals_of(name)) for name in rows.measure],
        )
        return self.labelled(rows)

    def labelled(self, rows: pd.DataFrame) -> pd.DataFrame:
        """In the user's order, with labels in place of names."""
        if order := self.style.order:
            rank = {(name, level): i for name, own in order.items() for i, level in enumerate(own)}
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

    def for_readers(self, notes: Sequence[str]) -> list[str]:
        """The notes on what is shown, without advice to the analyst, and with labels for names."""
        kept = [note for note in notes if not (self._of_unused(note) or self._of_withheld(note))]
        return [self._with_labels(facts) for note in kept if (facts := parts_of(note)[0])]

    def _of_unused(self, note: str) -> bool:
        """Whether it tells how a column was read that this result does not use."""
        column = re.match(r"In '(.+?)', \d", note)
        named = " ".join([*self.used, str(self.context.settings.get("formula"))])
        return column is not None and column[1] not in named

    def _of_withheld(self, note: str) -> bool:
        """Whether its list of levels is whole, and holds only those whose figures are withheld."""
        if " = " not in note or "), ..." in note or self.context.sample.empty:
            return False
        most = self.context.sample.groupby(["covariate", "level"], observed=True).women.max()
        withheld = most.index[most < VERY_FEW_WOMEN]
        return note.count(" = ") == sum(note.count(f"{group_name(*own)} (") for own in withheld)

    def _with_labels(self, text: str) -> str:
        for (name, level), label in self.style.levels.items():
            text = text.replace(f"{name} = {level}", f"{name} = {label}")
        for name, label in self.covariates.items():
            if name in text:  # a name that is a plain word is replaced only where it surely is one
                sure = "" if re.search(r"[\d_]", name) else r"(?= =|')"
                text = label.join(re.split(rf"(?<!\w){re.escape(name)}(?!\w){sure}", text))
        return text
