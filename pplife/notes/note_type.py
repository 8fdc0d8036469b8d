"""`NoteType`: what all the notes with one code share."""

from __future__ import annotations

from collections.abc import Collection
from enum import IntEnum

from pplife.notes.phrases import Text


class Weight(IntEnum):
    FACT = 0  # how the data were read, or the numbers made
    CAUTION = 1  # it bears on how some figures should be read
    WARNING = 2  # some figures may be wrong; it is issued as a Python warning too


FACT, CAUTION, WARNING = Weight


class NoteType:
    """`meaning` is for the manual. `template` has a named field for each of the note's values."""

    def __init__(
        self,
        code: str,
        weight: Weight,
        meaning: str,
        template: str,
        *cures: Text,
        mark: str = "",
        withholds: bool = False,
        brief: str | None = None,
        measures: Collection[str] = (),
        minor: bool = False,
        quiet: bool = False,
        translated: str | bool = False,
    ) -> None:
        self.code, self.weight, self.meaning = code, weight, meaning
        self.template, self.cures = template, cures
        self.mark = mark  # shown beside the figures that the note is about
        self.withholds = withholds  # whether tables leave those figures out
        # What a printed table says in place of the template. A fact about the data needs one to
        # be printed at all. If it is empty, the table says nothing.
        self.brief = brief
        self.measures = measures  # the only ones that it bears on, if it does not bear on all
        self.minor = minor  # it moves no figure by 2%, so it is printed only where there is room
        self.quiet = quiet  # a warning that is not raised where a table's marks or rows say it
        # What readers get in other languages: the template, or a sentence whose fields hold no
        # English. By default a doubt is given as its meaning, and a fact is left to the analyst.
        self.translated = (
            template
            if translated is True
            else translated or meaning * (weight > FACT or bool(mark))
        )
