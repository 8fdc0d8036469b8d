"""The language of what readers see: its gettext catalogue, its numbers and its years."""

from __future__ import annotations

import gettext
import io
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from numbers import Real
from pathlib import Path
from string import Formatter
from typing import Any

CATALOGUES = Path(__file__).parent / "catalogues"
_PERSIAN_DIGITS = str.maketrans("0123456789%", "۰۱۲۳۴۵۶۷۸۹٪")
_LEFT_TO_RIGHT = "\u200e"  # keeps a minus sign before its number


@dataclass(frozen=True)
class Language:
    """The default is English, which needs no catalogue."""

    code: str = "en"
    compiled: bytes = b""  # its catalogue, so that a result that is pickled needs no file
    decimal_mark: str = "."
    group_mark: str = ","
    persian_digits: bool = False
    right_to_left: bool = False
    solar_hijri: bool = False  # whether years are shown in that calendar

    @property
    def _catalogue(self) -> gettext.NullTranslations:
        if self.compiled not in _loaded:
            _loaded[self.compiled] = gettext.GNUTranslations(io.BytesIO(self.compiled))
        return _loaded[self.compiled]

    def has(self, text: str) -> bool:
        return self._catalogue.gettext(text) is not text

    def say(self, text: str, fields: Mapping[str, Any]) -> str:
        """Numbers among the `fields` are written in this language. Text is left as it is."""
        template = self._catalogue.gettext(text) if text else ""
        if template is text and self.group_mark != ",":
            template = re.sub(r"(?<=\d),(?=\d{3})", self.group_mark, text)
        return self.filled(template, fields)

    def counted(self, singular: str, plural: str, count: int) -> str:
        return self.filled(self._catalogue.ngettext(singular, plural, count), {"count": count})

    def filled(self, template: str, fields: Mapping[str, Any]) -> str:
        return _Numbers(self).vformat(template, (), fields)

    def number(self, written: str) -> str:
        """From the English form, such as "-1,234.5"."""
        written = written.translate({ord(","): self.group_mark, ord("."): self.decimal_mark})
        if self.right_to_left and written.startswith("-"):
            written = _LEFT_TO_RIGHT + written
        return self.digits(written)

    def digits(self, text: str) -> str:
        return text.translate(_PERSIAN_DIGITS) if self.persian_digits else text


class _Numbers(Formatter):
    def __init__(self, language: Language) -> None:
        self._language = language

    def format_field(self, value: Any, form: str) -> str:
        text = format(value, form)
        return self._language.number(text) if isinstance(value, Real) else text


ENGLISH = Language()
_loaded: dict[bytes, gettext.NullTranslations] = {b"": gettext.NullTranslations()}
_current = ContextVar("language", default=ENGLISH)


def language() -> Language:
    """That of the table, the plot or the file that is being made."""
    return _current.get()


@contextmanager
def speaking(chosen: Language) -> Iterator[None]:
    token = _current.set(chosen)
    try:
        yield
    finally:
        _current.reset(token)


def say(text: str, /, **fields: Any) -> str:
    """A whole sentence or label, with named fields, in the current language."""
    return language().say(text, fields)


def marked(text: str) -> str:
    """Puts a text into the catalogues, for `say` to translate later."""
    return text


def number(value: float, decimals: int = 0) -> str:
    return language().number(f"{value:z,.{decimals}f}")
