"""Writing output files whole or not at all."""

from __future__ import annotations

import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import pandas as pd

from pplife.files.inputs import output_path

FilePath = str | os.PathLike[str]


@contextmanager
def replacing(path: FilePath) -> Iterator[Path]:
    """A scratch path to write to, which becomes `path` only if the writing succeeds.

    Every file is written through it. An earlier file of that name passes on its permissions.
    """
    target = output_path(path)
    with tempfile.TemporaryDirectory(dir=target.parent, prefix=".pplife-") as folder:
        scratch = Path(folder) / target.name
        yield scratch
        if target.exists():
            shutil.copymode(target, scratch)
            if hasattr(os, "chown"):  # the mode means little under another group
                with suppress(OSError):
                    os.chown(scratch, -1, target.stat().st_gid)
        scratch.replace(target)


def write_text(text: str, path: FilePath | None) -> str:
    if path is not None:
        with replacing(path) as scratch:
            scratch.write_text(text, encoding="utf-8")
    return text


def write_csv(frame: pd.DataFrame, path: FilePath) -> None:
    """A label that a spreadsheet would run as a formula is written after an apostrophe."""
    safe = frame.copy()
    for name in safe.select_dtypes(exclude=["number", "bool"]):
        text = safe[name].astype(object).fillna("").astype(str)
        risky = text.str.match(r"[=+\-@]") & ~text.str.fullmatch(r"[+-]?[\d.]+(e[+-]?\d+)?")
        safe[name] = text.mask(risky, "'" + text)
    with replacing(path) as scratch:
        safe.to_csv(scratch, index=False, encoding="utf-8")
