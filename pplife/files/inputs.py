"""The files that pplife has read, so that it never writes over one of them."""

from __future__ import annotations

import hashlib
import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import lru_cache
from pathlib import Path

from pplife.errors import DataError

_SHAPEFILE = (".shp", ".shx", ".dbf", ".prj", ".cpg")
# A file is known under any name or link, until something else changes it.
_Stamp = tuple[int, int, int, int]
_inputs: set[_Stamp] = set()
_listed: ContextVar[list[Path] | None] = ContextVar("listed", default=None)
Fingerprints = tuple[tuple[str, str], ...]  # each file's name, without its folder, and its SHA-256


def _stamp(path: Path) -> _Stamp:
    status = path.stat()
    return status.st_dev, status.st_ino, status.st_size, status.st_mtime_ns


def input_path(source: object) -> Path:
    """The path of a file or folder that is about to be read."""
    if not isinstance(source, str | os.PathLike):
        raise DataError(f"Expected a path or a DataFrame, not {type(source).__name__}.")
    path = Path(source).expanduser()
    if not path.exists():
        raise DataError(f"There is no file {str(path)!r}.")
    files = [path]
    if path.is_dir():
        files = [*path.rglob("*.parquet"), *path.rglob("*.pq")]
    elif path.suffix.lower() == ".shp":
        files += map(path.with_suffix, _SHAPEFILE)
    _inputs.update(_stamp(file) for file in files if file.exists())
    if (listed := _listed.get()) is not None:
        listed.extend(file for file in files if file.exists() and file not in listed)
    return path


def output_path(target: str | os.PathLike[str]) -> Path:
    """The path of a file that is about to be written."""
    path = Path(target).expanduser().resolve()
    if not path.parent.is_dir():
        raise FileNotFoundError(
            f"There is no folder {str(path.parent)!r}. Write in a folder that exists."
        )
    if path.is_dir():
        raise IsADirectoryError(f"{str(target)!r} is a folder. Name a file.")
    if path.exists() and _stamp(path) in _inputs:
        raise DataError(
            f"Writing to {str(target)!r} would overwrite the input of that name.",
            "Choose another name.",
        )
    return path


@contextmanager
def own_inputs() -> Iterator[None]:
    """A command has only its own inputs, even where a program calls it more than once."""
    earlier = set(_inputs)
    _inputs.clear()
    try:
        yield
    finally:
        _inputs.clear()
        _inputs.update(earlier)


@contextmanager
def listing_inputs() -> Iterator[list[Path]]:
    """The files that are read meanwhile."""
    files: list[Path] = []
    token = _listed.set(files)
    try:
        yield files
    finally:
        _listed.reset(token)


def fingerprints(files: Iterable[Path]) -> Fingerprints:
    return tuple((file.name, _sha256(file, _stamp(file))) for file in dict.fromkeys(files))


@lru_cache(maxsize=4096)
def _sha256(file: Path, _: _Stamp) -> str:
    with file.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()
