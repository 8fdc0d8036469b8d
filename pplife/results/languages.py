"""From a user's choice to a `Language`, and the methods that speak it."""

from __future__ import annotations

import io
import os
from collections.abc import Callable
from dataclasses import replace
from functools import cache, wraps
from pathlib import Path
from string import Formatter
from typing import Any, TypeVar, cast

from pplife.errors import DataError, require_one_of, warn
from pplife.files.inputs import input_path
from pplife.notes.language import CATALOGUES, ENGLISH, Language, speaking
from pplife.notes.phrases import Count, Option, Phrase, listing
from pplife.notes.record import note

LanguageName = str | os.PathLike[str]
Method = TypeVar("Method", bound=Callable[..., Any])


def chosen_language(
    old: Language, name: LanguageName | None, decimal_mark: str | None, years: str | None
) -> Language:
    """`old`, with whatever else is given."""
    require_one_of("decimal_mark", decimal_mark, [None, ".", ","])
    require_one_of("years", years, [None, "gregorian", "solar_hijri"])
    new = old if name is None else replace(_named(name), solar_hijri=old.solar_hijri)
    if decimal_mark is not None:
        group_mark = "," if decimal_mark == "." else "\u00a0"
        new = replace(new, decimal_mark=decimal_mark, group_mark=group_mark)
    return new if years is None else replace(new, solar_hijri=years == "solar_hijri")


def _named(name: LanguageName) -> Language:
    if str(name).lower().endswith(".po"):
        return _from_catalogue(input_path(name), None)
    code = str(name).replace("-", "_")
    if code.split("_")[0].lower() == "en":
        return ENGLISH
    known = {path.stem: path for path in CATALOGUES.glob("*.po")}
    if (path := known.get(code.split("_")[0].lower())) is None:
        raise DataError(
            Phrase("{} is not known.", Option("language", str(name))),
            f"Use {listing(['en', *sorted(known)])}, or the path of a .po catalogue of your own.",
        )
    return _built_in(path, code)


@cache
def _built_in(path: Path, code: str) -> Language:
    return _from_catalogue(path, code)


def _from_catalogue(path: Path, code: str | None) -> Language:
    from babel import Locale, UnknownLocaleError, numbers
    from babel.messages import mofile, pofile

    try:
        with path.open("rb") as file:
            catalogue = pofile.read_po(file, abort_invalid=True)
        locale = Locale.parse(code) if code else catalogue.locale
    except (pofile.PoFileError, UnknownLocaleError, ValueError) as error:
        raise DataError(
            f"The language of {path.name} cannot be read ({error}).", "Mend it, or name another."
        ) from None
    if locale is None:
        raise DataError(
            f"{path.name} does not name its language.",
            'Give its header a line such as "Language: pt\\n".',
        )
    if wrong := [message.id for message in catalogue if message.id and _fields_differ(message)]:
        raise DataError(
            f"In {path.name}, a translation has other fields than its original: "
            f"{listing(map(repr, wrong), 2)}.",
            "Keep each {name} as the original has it.",
        )
    if blank := [m.id for m in catalogue if m.id and (m.fuzzy or not all(_texts(m.string)))]:
        warn(
            note(
                "untranslated",
                file=path.name,
                texts=Count(len(blank), "text"),
                example=_texts(blank[0])[0],
            )
        )
    compiled = io.BytesIO()
    mofile.write_mo(compiled, catalogue)
    persian = locale.default_numbering_system == "arabext"
    system = "default" if persian else "latn"
    group_mark = numbers.get_group_symbol(locale, numbering_system=system)
    return Language(
        str(locale),
        compiled.getvalue(),
        numbers.get_decimal_symbol(locale, numbering_system=system),
        group_mark if group_mark.strip(" .\u00a0\u202f") else "\u00a0",  # a point reads as decimals
        persian,
        locale.character_order == "right-to-left",
    )


def _texts(forms: Any) -> list[str]:
    return [forms] if isinstance(forms, str) else list(forms)


def _fields_differ(message: Any) -> bool:
    """A translation may leave a field out. It is filled by `str.format`, so it may add none."""

    def fields(text: str) -> set[tuple[Any, ...]]:
        return {field[1:] for field in Formatter().parse(text) if field[1] is not None}

    known = set().union(*map(fields, _texts(message.id)))
    try:
        return any(not fields(text) <= known for text in _texts(message.string))
    except ValueError:
        return True


def in_own_language(method: Method) -> Method:
    """For the methods of a result that make something for readers."""

    @wraps(method)
    def spoken(self: Any, /, *arguments: Any, **options: Any) -> Any:
        with speaking(self._view.style.language):
            return method(self, *arguments, **options)

    return cast(Method, spoken)
