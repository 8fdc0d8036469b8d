"""HTML: tables for notebooks, and the self-contained report."""

from __future__ import annotations

import base64
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any, Literal

import pandas as pd

from pplife.notes.language import language, say
from pplife.report.layout import Layout
from pplife.report.pictures import picture_of
from pplife.report.plots import Drawing
from pplife.report.writing import FilePath, write_text
from pplife.version import __version__


@dataclass(frozen=True)
class Section:
    title: str
    tables: Sequence[Layout] = ()
    figures: Sequence[Drawing] = ()
    frames: Sequence[pd.DataFrame] = ()
    notes: Sequence[str] = ()
    folded: bool = False
    paragraphs: Sequence[str] = ()  # they come first


class Numbering:
    """Counts a document's tables and figures, as in "Table 3" or "Table 5.3"."""

    def __init__(self, chapter: int | None = None) -> None:
        self.prefix, self.counts = "" if chapter is None else f"{chapter}.", Counter[str]()

    def next(self, kind: Literal["table", "figure"]) -> str:
        self.counts[kind] += 1
        return self.label(kind, language().digits(f"{self.prefix}{self.counts[kind]}"))

    @staticmethod
    def label(kind: str, number: str) -> str:
        return (
            say("Table {number}", number=number)
            if kind == "table"
            else say("Figure {number}", number=number)
        )


@cache
def _templates() -> Any:
    import jinja2

    return jinja2.Environment(
        loader=jinja2.PackageLoader("pplife.report"),
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
        undefined=jinja2.StrictUndefined,
    )


def render(template: str, **values: object) -> str:
    return _templates().get_template(template).render(language=language(), **values)


def record_lines(record: Mapping[str, object]) -> list[tuple[str, str]]:
    """Each name and its value as text. They are for the analyst, and stay in English."""
    return [
        (name, ", ".join(map(str, value)) if isinstance(value, list) else str(value))
        for name, value in {"pplife": __version__, **record}.items()
    ]


def record_as_html(record: Mapping[str, object]) -> str:
    return (
        render("record.html", record=record_lines(record), heading=say("How this was made"))
        if record
        else ""
    )


def write_page(
    title: str,
    data: str,
    headline: Section,
    sections: Sequence[Section],
    path: FilePath,
    record: Mapping[str, object],
    numbers: Numbering | None = None,
) -> None:
    """With `numbers`, a page has a table of contents, and numbers its tables and figures."""
    values: dict[str, Any] = {
        "title": title,
        "data": data,
        "headline": headline,
        "sections": sections,
    }
    values |= {
        "numbers": numbers,
        "record": record_as_html(record),
        "nothing": say("Nothing found."),
    }
    write_text(render("report.html", image=_image, **values), path)


def _image(draw: Drawing) -> dict[str, str]:
    picture = picture_of(draw, "svg")
    data = base64.b64encode(picture.data).decode()
    return {"source": f"data:image/svg+xml;base64,{data}", "text": picture.title}
