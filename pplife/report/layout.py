"""`Layout`: a table as panels, rows and cells, before it is written in any format."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import groupby, pairwise
from typing import Any

import pandas as pd
from wcwidth import wcswidth

from pplife.exposure.groups import FEW_PSUS, WITHHELD_MARK
from pplife.measures import FEW_WOMEN, FEW_YEARS, VERY_FEW_WOMEN, VERY_FEW_YEARS
from pplife.notes.language import language, marked, number, say
from pplife.notes.phrases import Audience, Said, printable

_PAGE_WIDTH = 84  # characters of a 10-point font

_THIN = (
    Said(
        "Figures in square brackets rest on under {women} cases or {psus} PSUs, or on a rate "
        "from under {years} woman-years.",
        women=FEW_WOMEN,
        psus=FEW_PSUS,
        years=FEW_YEARS,
    ),
    "Figures in square brackets rest on few cases.",
)
_WITHHELD = (
    Said(
        "{mark} Withheld: under {women} cases, a rate from under {years} woman-years, or a "
        "figure that the data cannot give.",
        mark=WITHHELD_MARK,
        women=VERY_FEW_WOMEN,
        years=VERY_FEW_YEARS,
    ),
    f"{WITHHELD_MARK} Withheld: the data are too thin.",
)
# The columns that show each kind of error, and what the title says of them.
ERRORS: dict[str | None, tuple[list[str], str]] = {
    "se": (["se"], marked("{title} (standard errors)")),
    "interval": (["lower", "upper"], marked("{title} (95% intervals)")),
    None: ([], "{title}"),
}


def with_errors(title: str, errors: str | None) -> str:
    return say(ERRORS[errors][1], title=title)


@dataclass(frozen=True)
class Cell:
    """An estimate, with its error or interval if one is shown."""

    estimate: float
    errors: tuple[float, ...]
    decimals: int
    marks: str = ""
    thin: bool = False  # in brackets, as in DHS reports
    withheld: bool = False
    is_p_value: bool = False  # and so never 0

    @property
    def error_decimals(self) -> int:
        return 2 if len(self.errors) == 1 and self.decimals == 1 else self.decimals

    def __str__(self) -> str:
        if self.withheld:
            return WITHHELD_MARK
        text, decimals = number(self.estimate, self.decimals), self.error_decimals
        if self.is_p_value and round(self.estimate, self.decimals) == 0:
            text = "<" + number(10**-self.decimals, self.decimals)
        text = f"[{text}]" if self.thin else text
        errors = [number(value, decimals) for value in self.errors]
        if len(errors) == 1 and round(self.errors[0], decimals) == 0:
            text += f" (<{number(10**-decimals, decimals)})"
        elif len(errors) == 2 and self.errors[0] < 0:
            text += f" ({say('{first} to {last}', first=errors[0], last=errors[1])})"
        elif errors:
            text += f" ({'-'.join(errors)})"
        return text + self.marks


@dataclass(frozen=True)
class Row:
    label: str
    cells: Sequence[Cell | None]
    is_level: bool = False

    def __post_init__(self) -> None:
        vars(self)["label"] = printable(str(self.label))


@dataclass(frozen=True)
class Panel:
    caption: str
    columns: Sequence[tuple[str, str]]  # an upper and a lower heading
    rows: Sequence[Row]

    def __post_init__(self) -> None:
        columns = [(printable(upper), printable(lower)) for upper, lower in self.columns]
        vars(self).update(caption=printable(self.caption), columns=columns)

    @property
    def spans(self) -> list[tuple[str, int]]:
        return [(upper, len(list(run))) for upper, run in groupby(c[0] for c in self.columns)]

    @property
    def label_width(self) -> int:
        """Of its longest label, but for the headings, which run across the columns."""
        return max((text_width(row.label) for row in self.rows if row.cells), default=0)

    def widths(self, wrapping: int | None = None) -> list[int]:
        """Of the columns, in characters. Headings longer than `wrapping` may take several lines."""
        widths = []
        for (_, heading), *texts in zip(self.columns, *map(self.texts, self.rows), strict=True):
            whole = text_width(heading)
            longest_word = max(map(text_width, heading.split()), default=0)
            least = whole if wrapping is None else max(min(whole, wrapping), longest_word)
            widths.append(max([least, *map(text_width, texts)]))
        return widths

    def texts(self, row: Row) -> list[str]:
        cells = row.cells or [None] * len(self.columns)
        return ["" if cell is None else str(cell) for cell in cells]


@dataclass(frozen=True)
class Layout:
    title: str
    panels: Sequence[Panel]
    # The tidy rows that it shows, if they are only some of a result's.
    figures: pd.DataFrame | None = field(default=None, compare=False)
    notes: Sequence[str] = ()  # in a chapter, those on this table alone

    def __post_init__(self) -> None:
        vars(self)["title"] = printable(self.title)

    @property
    def _conventions(self) -> list[tuple[Said, str]]:
        cells = [cell for panel in self.panels for row in panel.rows for cell in row.cells if cell]
        thin, withheld = (
            any(c.thin and not c.withheld for c in cells),
            any(c.withheld for c in cells),
        )
        return [_THIN] * thin + [_WITHHELD] * withheld

    @property
    def key(self) -> list[str]:
        """What its brackets and asterisks mean."""
        return [full.worded(Audience(language=language())) for full, _ in self._conventions]

    @property
    def brief_key(self) -> list[str]:
        return [brief for _, brief in self._conventions]


def cell_of(row: Any, errors: str | None) -> Cell:
    # An error of exactly 0 means that the data show no variation, not that there is none.
    known = row.upper > row.lower if errors == "interval" else row.se > 0
    values = tuple(getattr(row, name) for name in ERRORS[errors][0]) if known else ()
    return Cell(row.estimate, values, row.decimals, row.marks, row.thin, row.withheld)


def page_wide(
    panel: Panel,
    characters: int = _PAGE_WIDTH,
    heading: int | None = None,
    label: int | None = None,
) -> list[Panel]:
    """The panel in parts that fit a page. A window's columns stay together if they can.

    Headings and labels wrap beyond so many characters, where those are given.
    """
    widths = [3 + width for width in panel.widths(heading)]
    room = characters - min(panel.label_width, label or characters)
    edges, stop = [0], 0
    for _, span in panel.spans:
        together = sum(widths[stop : stop + span]) <= room
        for step in [span] if together else [1] * span:
            if stop > edges[-1] and sum(widths[edges[-1] : stop + step]) > room:
                edges.append(stop)
            stop += step
    return [
        Panel(
            panel.caption,
            panel.columns[start:end],
            [replace(row, cells=row.cells[start:end]) for row in panel.rows],
        )
        for start, end in pairwise([*edges, stop])
    ]


def text_width(text: str) -> int:
    return max(wcswidth(text), 0) or len(text)
