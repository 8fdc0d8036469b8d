"""Plots as image files, for reports."""

from __future__ import annotations

import io
import warnings
from typing import Any, NamedTuple

from pplife.report.drawing import WANTED_SIZES, size_for
from pplife.report.plots import Drawing


class Picture(NamedTuple):
    data: bytes
    title: str
    inches: tuple[float, float]


def picture_of(draw: Drawing, kind: str, with_title: bool = True) -> Picture:
    """`kind` is "png", or "svg", whose labels stay text so that a browser can set any script."""
    import matplotlib
    from matplotlib.figure import Figure

    figure, buffer = Figure(layout="constrained"), io.BytesIO()
    style: Any = {"svg.fonttype": "none", "svg.hashsalt": "pplife"}
    with matplotlib.rc_context(style), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        ax = draw(ax=figure.add_subplot())
        title = ax.get_title("left").replace(r"\$", "$").replace("\n", ": ")
        if not with_title:
            ax.set_title("", loc="left")
        size = size_for(sum(label.get_text().count("\n") / 2 + 1 for label in ax.get_yticklabels()))
        size = WANTED_SIZES.get(ax, size)
        figure.set_size_inches(size)
        metadata = {"Date": None, "Creator": None} if kind == "svg" else None
        figure.savefig(buffer, format=kind, dpi=180, metadata=metadata)
    return Picture(buffer.getvalue(), title, size)
