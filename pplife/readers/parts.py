"""Birth histories in a Parquet data set, read one part at a time."""

from __future__ import annotations

import inspect
import os
import re
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, TypeAlias
from urllib.parse import unquote

import pandas as pd

from pplife.errors import DataError, collecting, import_extra
from pplife.files.inputs import input_path
from pplife.files.labelled import LabelledFrame
from pplife.histories.findings import Finding, QualityReport
from pplife.labels.spelling import fold, natural_key, plain, tidy
from pplife.notes.phrases import Message, Phrase, choices, counted, listing
from pplife.notes.record import Note
from pplife.readers.birth_histories import (
    BirthHistories,
    Revision,
    not_histories,
    notes_of,
    records_of,
)
from pplife.readers.table import read_histories

Folder: TypeAlias = str | os.PathLike[str]
_NULL_KEY = "__HIVE_DEFAULT_PARTITION__"


@dataclass(frozen=True)
class _File:
    path: Path
    keys: Mapping[str, str]  # the columns that its folders stand for, as in province=3
    stamp: tuple[int, int]

    def read(self, skip: Collection[str]) -> pd.DataFrame:
        if _stamp(self.path) != self.stamp:
            raise DataError(f"{self.path.name} has changed since it was opened.", "Read it again.")
        parquet = import_extra("pyarrow.parquet", "parquet")
        try:
            with parquet.ParquetFile(self.path) as file:
                names = [n for n in file.schema_arrow.names if not n.startswith("__index_level_")]
                data = file.read([name for name in names if tidy(name) not in skip])
        except (ValueError, OSError) as error:
            raise DataError(f"{self.path.name} cannot be read as Parquet ({error}).") from None
        frame = data.to_pandas(ignore_metadata=True)
        for name, value in self.keys.items():
            if name not in skip and name not in frame:
                code = -1 if value == _NULL_KEY else 0
                frame[name] = pd.Categorical.from_codes([code], [value]).repeat(len(frame))
        return frame


@dataclass(frozen=True)
class Loaded:
    histories: BirthHistories
    orders: dict[str, list[str]]  # the levels of the columns that the files store as categories
    warnings: list[Note]


@dataclass(frozen=True)
class Part:
    name: str
    women: Sequence[_File]
    births: Sequence[_File]
    options: Mapping[str, Any]
    change: Revision | None = None  # made to its histories as they are read

    def load(self, skip: Collection[str] = (), **changes: Any) -> Loaded:
        """Read the part without the columns in `skip`."""
        if self.change is not None:  # in one table, a child's columns may be covariates too
            skip = [name for name in skip if not re.match("sex|died", fold(name))]
        frames = [file.read(skip) for file in self.women]
        orders: dict[str, list[str]] = defaultdict(list)
        for frame in frames:
            for name, column in frame.select_dtypes("category").items():
                orders[tidy(name)] += map(plain, column.cat.categories)
        women = pd.concat(frames, ignore_index=True)
        births = [file.read(()) for file in self.births]
        try:
            with collecting() as warnings:
                histories = read_histories(
                    LabelledFrame(women, "its women"),
                    LabelledFrame(pd.concat(births, ignore_index=True), "its births")
                    if births
                    else None,
                    **{**self.options, **changes},
                )
                if self.change is not None:
                    histories = revised(histories, self.change)
        except DataError as error:
            raise error._reworded(self._named_in) from None
        return Loaded(histories, dict(orders), warnings)

    def _named_in(self, message: Message) -> Message:
        statement = Phrase("In the part {!r}: {}", self.name, message.statement)
        return replace(message, statement=statement)


@dataclass(frozen=True, eq=False, repr=False)
class HistoriesInParts:
    """Birth histories that stay on disk. Get them from `read_parts`."""

    _parts: tuple[Part, ...]
    _covariates: tuple[str, ...]
    _has_marriage: bool

    @property
    def covariates(self) -> list[str]:
        """The names that `by=` and formulas can use."""
        return list(self._covariates)

    def check(self) -> QualityReport:
        """Check every part, and add up the findings. Heaping is judged part by part."""
        findings: dict[tuple[str, str], Finding] = {}
        for part in self._parts:
            for finding in part.load(impossible="drop").histories.check()._findings:
                key = finding.column, finding.problem
                earlier = findings.get(key, replace(finding, detail="", count=0))
                findings[key] = replace(earlier, count=earlier.count + finding.count)
        return QualityReport(Message(repr(self)), tuple(findings.values()))

    def __repr__(self) -> str:
        return (
            f"Birth histories in {counted(len(self._parts), 'part')}\n"
            f"Marriage dates: {'yes' if self._has_marriage else 'no'}\n"
            f"Covariates: {listing(self._covariates, 20) or 'none'}"
        )


Women: TypeAlias = BirthHistories | HistoriesInParts


def read_parts(women: Folder, births: Folder | None = None, **options: Any) -> HistoriesInParts:
    """Open a Parquet data set that is too large for memory. Estimators read a part at a time.

    Parameters
    ----------
    women
        A folder of Parquet files, each a part. Folders named as ``province=3`` give a column.
    births
        A folder with the same file names, or else with the same subfolders, which are then the
        parts. Without it the files are wide or long, with all of a woman's rows in one file.
    options
        Those of `read_histories`.
    """
    known = list(inspect.signature(read_histories).parameters)[2:]
    for name in set(options) - set(known):
        raise DataError(f"read_parts has no option {name}=. {choices(name, known)}")
    womens = _files(women)
    theirs = {} if births is None else _files(births)
    if theirs and set(womens) != set(theirs):
        womens, theirs = _by_folder(womens), _by_folder(theirs)
        if lone := sorted(set(womens) ^ set(theirs)):
            raise DataError(
                "The women and the births are not in the same parts: only one of them has "
                f"{listing(lone)}.",
                "Give both the same file names, or the same subfolders.",
            )
        if len(womens) == 1:
            raise DataError(
                "The women's and the births' files have different names, so it is not known "
                "which belong together.",
                "Give both the same names, or use read_histories.",
            )
    parts = tuple(
        Part(name, files, theirs.get(name, []), options) for name, files in womens.items()
    )
    first = parts[0].load().histories
    return HistoriesInParts(parts, tuple(first.covariates), has_marriage(first))


def as_women(histories: object) -> Women:
    if isinstance(histories, HistoriesInParts | BirthHistories):
        return histories
    if isinstance(histories, str | os.PathLike) and Path(histories).is_dir():
        raise DataError("Open a folder of Parquet files with pplife.read_parts first.")
    raise not_histories(histories)


def parts_of(histories: HistoriesInParts) -> tuple[Part, ...]:
    return histories._parts


def has_marriage(histories: Women) -> bool:
    if isinstance(histories, HistoriesInParts):
        return histories._has_marriage
    return records_of(histories).married is not None


def changing_covariates(histories: Women) -> list[str]:
    """Parts have none, since `with_changes` needs the women in memory."""
    return [] if isinstance(histories, HistoriesInParts) else records_of(histories).changing


def revised(histories: Women, change: Revision) -> Any:
    """Parts are changed as they are read."""
    if isinstance(histories, HistoriesInParts):
        parts = tuple(replace(part, change=change) for part in parts_of(histories))
        return replace(histories, _parts=parts)
    records, notes = change(records_of(histories))
    return replace(histories, _records=records, _notes=(*notes_of(histories), *notes))


def _stamp(path: Path) -> tuple[int, int]:
    status = input_path(path).stat()
    return status.st_size, status.st_mtime_ns


def _files(folder: Folder) -> dict[str, list[_File]]:
    """The data files, by their paths in the folder."""
    root = input_path(folder).resolve()
    files = {}
    for path in sorted(root.rglob("*"), key=lambda path: natural_key(str(path))):
        steps = path.relative_to(root).parts
        # Writers leave markers such as _SUCCESS and .crc files beside the data.
        if path.is_file() and not any(step.startswith(("_", ".")) for step in steps):
            pairs = (step.split("=", 1) for step in steps[:-1] if "=" in step)
            keys = {unquote(name): unquote(value) for name, value in pairs}
            files["/".join(steps)] = [_File(path, keys, _stamp(path))]
    if not files:
        raise DataError(f"{str(folder)!r} is not a folder of Parquet files.")
    return files


def _by_folder(files: Mapping[str, list[_File]]) -> dict[str, list[_File]]:
    grouped: dict[str, list[_File]] = defaultdict(list)
    for name, in_path in files.items():
        grouped[name.rpartition("/")[0] or "."] += in_path
    return dict(grouped)
