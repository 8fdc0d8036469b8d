"""What stands under a table: the data and the method, the key to its marks, and its doubts."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import pandas as pd

from pplife.exposure.groups import Group
from pplife.notes.note_type import FACT
from pplife.notes.phrases import Audience, Listed, bullet, listing
from pplife.notes.record import Note
from pplife.results.cautions import CAUTION_CODES
from pplife.results.computed import KEYS, EstimatesWithErrors
from pplife.results.relevance import bearing_on

MOST_LINES = 10  # beyond which minor doubts are only counted
_OF_THE_DATA = ("data", "simulated", "survey-design", "standard-errors")


@dataclass(frozen=True)
class Footnotes:
    computed: EstimatesWithErrors
    notes: Sequence[Note]  # all the result's
    figures: pd.DataFrame  # the table's rows

    @cached_property
    def _shown(self) -> pd.DataFrame:
        return self.figures[~self.computed.sizes(self.figures).withheld]

    @cached_property
    def _parts(self) -> tuple[list[Note], list[Note], list[Note]]:
        """The notes on the data and the method, those with marks, and the doubts, gravest first."""
        context = self.computed.context
        method = {*context.method, *self.computed.uncertainty.notes}
        is_controlled = bool(self.figures.control.isin(["means", "standardized"]).any())
        groups = map(Group._make, self._shown[KEYS[:4]].drop_duplicates().to_numpy())
        cautions = {caution.code for group in groups for caution in context.cautions.get(group, ())}
        marks = set("".join(self.computed.marks(self._shown)))
        facts, marked, doubts = [], [], []
        for item in self.notes:
            relevant = bearing_on([item], self._shown, self.computed.index)
            if item.code in CAUTION_CODES and context.cautions:
                relevant = (relevant or [item]) * (item.code in cautions)
            if item.note_type.withholds:
                marked += bearing_on([item], self.figures, self.computed.index)
            elif item.note_type.mark:
                marked += relevant * (item.note_type.mark in marks)
            elif item.weight > FACT:
                doubts += [item] if item in method else relevant
            elif item in method or (
                item.note_type.brief and (relevant or not item.note_type.measures)
            ):
                facts += [item] * (is_controlled or item.code != "controlled")
        facts.sort(key=lambda item: item.code not in _OF_THE_DATA)
        return facts, marked, sorted(doubts, key=lambda item: (-item.weight, item.note_type.minor))

    def in_full(self, reader: Audience) -> list[str]:
        """For a published table."""
        return list(
            dict.fromkeys(
                filter(
                    None,
                    (
                        self._with_window(item).worded(reader)
                        for part in self._parts
                        for item in part
                    ),
                )
            )
        )

    @property
    def doubts(self) -> list[Note]:
        """With those that have marks, and without the method."""
        return list(map(self._with_window, _merged([*self._parts[1], *self._parts[2]])))

    def in_brief(self, audience: Audience, remarks: Sequence[str], key: Iterable[str]) -> list[str]:
        """For the screen. `key` says what the table's brackets and asterisks mean."""
        facts, marked, doubts = self._parts
        paragraphs = [_joined(item.briefly(audience) for item in facts), *remarks]
        paragraphs.append(_joined([*key, *(item.briefly(audience) for item in marked)]))
        said = sum(bool(item.briefly(audience)) for item in (*facts, *marked))
        for item in _merged(doubts):
            text = self._with_window(item).briefly(audience)
            lines = sum(len(bullet(one).splitlines()) for one in (*paragraphs, text))
            if text and (lines < MOST_LINES or not item.note_type.minor):
                paragraphs.append(text)
                said += sum(_alike(item, other) for other in doubts)
        if more := len(self.notes) - said:
            where = "come with --all-notes" if audience.on_command_line else "are in .notes"
            paragraphs.append(f"The other notes ({more}) {where}.")
        return list(dict.fromkeys(filter(None, paragraphs)))

    def _with_window(self, item: Note) -> Note:
        return with_window(item, list(self.computed.index.window.unique()))


def with_window(item: Note, windows: Sequence[str]) -> Note:
    """Of several windows, a note on only some of them says which, if it does not already."""
    own = list(dict.fromkeys(subject.window for subject in item.about))
    says_it = item.source or {"window", "windows"} & set(dict(item.values))
    if says_it or not own or not set(own) < set(windows):
        return item
    return item.coming_from(listing(own))


def _joined(sentences: Iterable[str]) -> str:
    return " ".join(dict.fromkeys(filter(None, sentences)))


def _alike(one: Note, other: Note) -> bool:
    """Whether they differ in nothing but their lists, and the window that they name."""

    def rest(item: Note) -> list[tuple[str, object]]:
        return [
            (name, x) for name, x in item.values if name != "window" and not isinstance(x, Listed)
        ]

    return (one.code, one.source, rest(one)) == (other.code, other.source, rest(other))


def _merged(notes: Iterable[Note]) -> list[Note]:
    """Notes that say the same thing become one, with all their windows and listed items."""
    merged: list[Note] = []
    for item in notes:
        place = next((i for i, earlier in enumerate(merged) if _alike(earlier, item)), None)
        if place is None:
            merged.append(item)
            continue
        values = dict(merged[place].values)
        for name, value in item.values:
            if isinstance(old := values[name], Listed) and isinstance(value, Listed):
                values[name] = Listed(
                    dict.fromkeys(old.items + value.items), old.limit, old.with_count
                )
            elif name == "window" and value != old:
                values[name] = f"{old} and {value}"
        merged[place] = replace(
            merged[place], values=tuple(values.items()), about=merged[place].about + item.about
        )
    return merged
