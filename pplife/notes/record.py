"""`Note`: one thing to be said about some data or a result, not yet put into words."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

from pplife.notes.catalogue import NOTE_TYPES
from pplife.notes.note_type import FACT, NoteType, Weight
from pplife.notes.phrases import (
    Audience,
    Count,
    Covariate,
    Level,
    LevelsCounted,
    Listed,
    Message,
    Phrase,
    Text,
    Wording,
    printable,
    usable,
    worded,
    wordings_among,
)


class Subject(NamedTuple):
    """Figures that a note bears on. None stands for any."""

    window: str | None = None
    covariate: str | None = None
    level: str | None = None
    control: str | None = None
    measure: str | None = None
    key: str | None = None


@dataclass(frozen=True)
class Note(Wording):
    code: str
    values: tuple[tuple[str, object], ...]  # for the fields of its type's template
    cures: tuple[Text, ...]
    about: tuple[Subject, ...]  # empty if it is about the whole result
    source: str = ""  # the pooled survey or the windows that it comes from

    @property
    def note_type(self) -> NoteType:
        return NOTE_TYPES[self.code]

    @property
    def weight(self) -> Weight:
        return self.note_type.weight

    def for_caller(self, audience: Audience) -> Note:
        """Without the cures that the audience cannot follow."""
        return replace(self, cures=usable(self.cures, audience))

    def coming_from(self, source: str) -> Note:
        return replace(self, source=f"{source}: {self.source}" if self.source else source)

    def worded(self, audience: Audience) -> str:
        if audience.language.code != "en":
            return self._translated(audience)
        return self._worded(self.note_type.template, self.cures, audience)

    def for_a_report(self, audience: Audience) -> str:
        """Its type's plainer sentence, if it has one for translation."""
        note_type = self.note_type
        is_plainer = note_type.translated not in ("", note_type.template, note_type.meaning)
        return self._translated(audience) if is_plainer else self.worded(audience)

    def _translated(self, audience: Audience) -> str:
        """Empty for a note that readers do not get in other languages."""
        note_type, windows = self.note_type, audience.window_labels
        values = {name: worded(value, audience) for name, value in self.values}
        values |= {
            name: windows.get(x, x) for name, x in values.items() if name in ("window", "period")
        }
        text = audience.language.say(note_type.translated, {"mark": note_type.mark, **values})
        if note_type.translated == note_type.meaning:
            levels = [Level(s.covariate, s.level) for s in self.about if s.covariate and s.level]
            named = [
                *dict.fromkeys(windows[str(s.window)] for s in self.about if s.window in windows),
                *dict.fromkeys(levels),
            ]
            where = f"({Listed(named, 6).worded(audience)})" if named and not note_type.mark else ""
            text = " ".join(filter(None, [note_type.mark, text, where]))
        return printable(text)

    def briefly(self, audience: Audience) -> str:
        """As it stands under a printed table, with one cure at most. The key to a mark has none."""
        brief, cures = self.note_type.brief, usable(self.cures, audience)[:1]
        if brief is None:
            return self._worded(self.note_type.template, cures, audience)
        plain = self.note_type.mark or self.weight == FACT
        return brief and self._worded(
            brief, () if plain else cures, audience, not self.note_type.mark
        )

    def _worded(
        self, template: str, cures: tuple[Text, ...], audience: Audience, with_source: bool = True
    ) -> str:
        values = {name: worded(value, audience) for name, value in self.values}
        text = Message(
            audience.language.say(template, {"mark": self.note_type.mark, **values}), cures
        ).worded(audience)
        return f"{printable(self.source)}: {text}" if self.source and with_source else text

    def without(self, levels: Collection[tuple[str, str]]) -> Note:
        """Without these (covariate, level) pairs in its lists."""
        return replace(
            self, values=tuple((name, _without(value, levels)) for name, value in self.values)
        )


def note(
    code: str,
    /,
    *,
    about: Iterable[Subject] | None = None,
    cures: Iterable[Text] | None = None,
    **values: object,
) -> Note:
    """By default it has its type's cures, and is about the window and the groups that it names."""
    if about is None:
        window = str(values["window"]) if "window" in values else None
        about = list(_named(window, values.values())) or [Subject(window)] * bool(window)
    cures = NOTE_TYPES[code].cures if cures is None else cures
    return Note(code, tuple(values.items()), tuple(cures), tuple(dict.fromkeys(about)))


def _named(window: str | None, values: Iterable[object]) -> Iterator[Subject]:
    for value in wordings_among(values):
        if isinstance(value, Level):
            yield Subject(window, value.covariate, value.level)
        elif isinstance(value, Covariate):
            yield Subject(window, value.name)
        else:
            yield from _named(window, value.pieces())


def _without(value: Any, levels: Collection[tuple[str, str]]) -> Any:
    if isinstance(value, LevelsCounted):
        return LevelsCounted(_without(value.levels, levels))
    if not isinstance(value, Listed):
        return value
    kept = [item for item in value.items if not any(s[1:3] in levels for s in _named(None, [item]))]
    return Listed(kept or value.items, value.limit, value.with_count)


def added_up(notes: Iterable[Note]) -> list[Note]:
    """Notes that differ only in their counts of records become one, with the sums."""
    merged: dict[Note, list[int]] = {}
    for item in notes:
        counts: list[int] = []
        blank = _with_counts(item, partial(_taken, counts))
        earlier = merged.get(blank, [0] * len(counts))
        merged[blank] = [a + b for a, b in zip(earlier, counts, strict=True)]
    return [_with_counts(blank, partial(_given, iter(sums))) for blank, sums in merged.items()]


def _taken(counts: list[int], number: int) -> int:
    counts.append(number)
    return 0


def _given(sums: Iterator[int], _: int) -> int:
    return next(sums)


def _with_counts(value: Any, change: Callable[[int], int]) -> Any:
    if isinstance(value, Count):
        return Count(change(value.number), value.noun)
    if isinstance(value, Phrase):
        return Phrase(value.template, *(_with_counts(item, change) for item in value.values))
    if isinstance(value, Note):
        values = tuple((name, _with_counts(item, change)) for name, item in value.values)
        return replace(value, values=values)
    return value
