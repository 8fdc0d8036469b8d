"""HTML: tables for notebooks, and the self-contained report."""

from __future__ import annotations

import base64
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from itertools import count
from typing import Any

import pandas as pd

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
    return _templates().get_template(template).render(**values)


def write_page(
    title: str,
    data: str,
    headline: Section,
    sections: Sequence[Section],
    path: FilePath,
    numbered: bool = False,
) -> None:
    """A `numbered` page has a table of contents, and numbers its tables and figures."""
    values: dict[str, Any] = {
        "title": title,
        "data": data,
        "headline": headline,
        "sections": sections,
    }
    values |= {"numbered": numbered, "tables": count(1), "figures": count(1), "next": next}
    write_text(render("report.html", image=_image, version=__version__, **values), path)


def _image(draw: Drawing) -> dict[str, str]:
    picture = picture_of(draw, "svg")
    data = base64.b64encode(picture.data).decode()
    return {"source": f"data:image/svg+xml;base64,{data}", "text": picture.title}
