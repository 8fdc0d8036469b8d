"""pplife's error and warning, and the helpers that word them."""

from __future__ import annotations

import importlib
import os
import sys
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from numbers import Integral
from types import FrameType, ModuleType
from typing import Any, ClassVar

from pplife.notes.catalogue import NOTE_TYPES
from pplife.notes.note_type import WARNING
from pplife.notes.phrases import Message, Option, Phrase, Text, choices, listing
from pplife.notes.record import Note

_PACKAGE = os.path.dirname(__file__) + os.sep
_held: ContextVar[list[Note] | None] = ContextVar("held", default=None)


class DataError(ValueError):
    """The data or the arguments cannot give a trustworthy result."""

    def __init__(self, statement: Text = "", *cures: Text, details: Iterable[Message] = ()) -> None:
        self._message = Message(statement, cures, tuple(details))
        super().__init__(str(self._message))

    @property
    def cures(self) -> list[str]:
        """What can be done about it, a sentence each. The error's text ends with them."""
        return list(map(str, self._message.cures))

    def _reworded(self, change: Callable[[Message], Message]) -> DataError:
        message = change(self._message)
        return DataError(message.statement, *message.cures, details=message.details)


class PplifeWarning(UserWarning):
    """A result was computed, but needs care.

    Each code in the manual's list of notes has a subclass to filter on:
    ``warnings.simplefilter("ignore", pplife.PplifeWarning["thin-group"])``.

    Attributes
    ----------
    code
        The code of the note.
    """

    code: ClassVar[str] = ""

    def __class_getitem__(cls, code: str) -> type[PplifeWarning]:
        if code not in _CATEGORIES:
            raise DataError(f"No note has the code {code!r}. {choices(code, _CATEGORIES)}")
        return _CATEGORIES[code]


_CATEGORIES = {
    code: type(f"PplifeWarning[{code}]", (PplifeWarning,), {"code": code}) for code in NOTE_TYPES
}
# Pickle finds a class by its name, when a worker sends a warning back.
globals().update({category.__name__: category for category in _CATEGORIES.values()})


def warn(note: Note) -> Note:
    """Issue the note as a `PplifeWarning` that points at the user's line, and return it."""
    if (held := _held.get()) is not None:
        held.append(note)
        return note
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame is not None and frame.f_code.co_filename.startswith(_PACKAGE):
        frame, level = frame.f_back, level + 1
    warnings.warn(str(note), _CATEGORIES[note.code], stacklevel=level)
    return note


def announce(notes: Iterable[Note]) -> list[Note]:
    """The distinct notes, of which the warnings are issued."""
    return [warn(note) if note.weight == WARNING else note for note in dict.fromkeys(notes)]


@contextmanager
def collecting() -> Iterator[list[Note]]:
    """Hold back pplife's warnings. Unlike `warnings.catch_warnings`, it is safe in threads."""
    held: list[Note] = []
    token = _held.set(held)
    try:
        yield held
    finally:
        _held.reset(token)


def require_one_of(option: str, value: object, allowed: Sequence[object]) -> None:
    if not any(value is item or (isinstance(value, str) and value == item) for item in allowed):
        raise DataError(
            Phrase("{} is not known.", Option(option, value)),
            f"Use {listing(map(repr, allowed), 9)}.",
        )


def require_whole(option: str, value: Any, low: int, high: int, role: str = "") -> None:
    """`role` says which of the option's values it is, if it takes several."""
    if not (isinstance(value, Integral) and low <= int(value) <= high):
        named = Phrase("{} in {}, {!r},", role, Option(option), value)
        raise DataError(
            Phrase(
                "{} must be a whole number from {} to {}.",
                named if role else Option(option, value),
                low,
                high,
            )
        )


def import_extra(module: str, extra: str) -> ModuleType:
    """Import an optional dependency, or say which extra brings it."""
    try:
        return importlib.import_module(module)
    except ModuleNotFoundError as error:
        raise ImportError(
            f"This needs {module.split('.')[0]}, which comes with pplife's '{extra}' extra. "
            f'In a clone of pplife, run: pip install ".[{extra}]"'
        ) from error
