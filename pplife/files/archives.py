"""Compressed files, unpacked into a temporary folder for as long as they are read."""

from __future__ import annotations

import bz2
import gzip
import lzma
import re
import tempfile
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from pplife.errors import DataError
from pplife.notes.phrases import listing

MOST_UNPACKED = 8 * 10**9  # bytes; India's DHS, the largest, has about 5 GB
_STREAMS: dict[str, Any] = {".gz": gzip.open, ".bz2": bz2.open, ".xz": lzma.open}
# Beside its data, an archive often has documents as text or in a workbook, so those come last.
_DATA = [(".dta", ".sav", ".zsav", ".parquet"), (".csv", ".tsv"), (".xlsx",), (".txt", ".tab")]


@contextmanager
def unpacked(path: Path) -> Iterator[Path]:
    """The data file inside, under its name there; or the file itself, if it is not compressed."""
    suffix = path.suffix.lower()
    if suffix not in (".zip", *_STREAMS) or path.is_dir():
        yield path
        return
    with tempfile.TemporaryDirectory(prefix="pplife-") as folder:
        try:
            if suffix == ".zip":
                with (
                    zipfile.ZipFile(path) as archive,
                    archive.open(member := _data_in(archive, path)) as stream,
                ):
                    inside = _copied(stream, Path(folder, _name_of(member)), path)
            else:
                with _STREAMS[suffix](path) as stream:
                    inside = _copied(stream, Path(folder, path.stem), path)
        except (
            OSError,
            EOFError,
            RuntimeError,
            zipfile.BadZipFile,
            lzma.LZMAError,
            zlib.error,
        ) as error:
            raise DataError(
                f"{path.name} cannot be unpacked ({error}).",
                "Download it again, or unpack it yourself.",
            ) from None
        yield inside


def _name_of(member: str) -> str:
    """Without its folders, so that nothing is written outside the temporary one."""
    return re.split(r"[/\\:]", member)[-1]


def _data_in(archive: zipfile.ZipFile, path: Path) -> str:
    members = [name for name in archive.namelist() if _name_of(name)[:1] not in ("", ".")]
    for suffixes in _DATA:
        data = [name for name in members if name.lower().endswith(suffixes)]
        if len(data) > 1:
            raise DataError(
                f"{path.name} holds several data files: {listing(data, 10)}.",
                "Unpack it, and name the one to read.",
            )
        if data:
            return data[0]
    raise DataError(
        f"{path.name} holds no Stata, SPSS, Parquet, CSV or xlsx file, but: "
        f"{listing(members, 10)}.",
        "From DHS, download the Stata or the SPSS version.",
    )


def _copied(stream: Any, target: Path, source: Path) -> Path:
    with target.open("wb") as file:
        while chunk := stream.read(1 << 22):
            if file.tell() + len(chunk) > MOST_UNPACKED:
                raise DataError(
                    f"{source.name} unpacks to over {MOST_UNPACKED / 1e9:g} GB, which is the "
                    f"limit.",
                    "Unpack it yourself, and name the file inside.",
                )
            file.write(chunk)
    return target
