"""The parts that messages are made of, and the audiences that they are worded for.

A message is worded once, by the output that shows it. Plain strings and numbers in it, such as
the names that a user gave, are never reworded.
"""

from __future__ import annotations

import difflib
import re
import textwrap
from abc import ABC, abstractmethod
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from itertools import islice
from typing import Any, TypeAlias

from pplife.notes.language import ENGLISH, Language

TOTAL = "total"  # the whole sample, as a covariate and as a level
LINE = 100  # characters of a printed note
_CONTROL = re.compile(r"\x1b\[[0-9;]*[A-Za-z]|[\x00-\x09\x0b-\x1f\x7f-\x9f]")


@dataclass(frozen=True)
class Audience:
    """Who reads a message. The default is someone who has called pplife from Python."""

    keywords: Collection[str] | None = None  # those that this caller can use; None for all
    on_command_line: bool = False
    wants_cures: bool = True  # the reader of a published table does not
    language: Language = ENGLISH
    covariate_labels: Mapping[str, str] = field(default_factory=dict)
    level_labels: Mapping[tuple[str, str], str] = field(default_factory=dict)
    window_labels: Mapping[str, str] = field(default_factory=dict)

    def has(self, keyword: str) -> bool:
        return self.keywords is None or keyword in self.keywords


PYTHON = Audience()


class Wording(ABC):
    """A piece of a message whose words depend on the audience."""

    @abstractmethod
    def worded(self, audience: Audience) -> str: ...

    def suits(self, audience: Audience) -> bool:
        """Whether the audience can do what it names."""
        return all(piece.suits(audience) for piece in self.pieces())

    def pieces(self) -> Iterator[Wording]:
        """Those that it is made of."""
        return iter(())

    def __str__(self) -> str:
        return self.worded(PYTHON)


Text: TypeAlias = str | Wording


def worded(value: Any, audience: Audience) -> Any:
    return value.worded(audience) if isinstance(value, Wording) else value


def wordings_among(values: Iterable[object]) -> Iterator[Wording]:
    return (value for value in values if isinstance(value, Wording))


@dataclass(frozen=True, init=False)
class Phrase(Wording):
    """A sentence with a ``{}`` for each value. The template must be a literal."""

    template: str
    values: tuple[object, ...]

    def __init__(self, template: str, *values: object) -> None:
        object.__setattr__(self, "template", template)
        object.__setattr__(self, "values", values)

    def worded(self, audience: Audience) -> str:
        return self.template.format(*(worded(value, audience) for value in self.values))

    def pieces(self) -> Iterator[Wording]:
        return wordings_among(self.values)


@dataclass(frozen=True, init=False)
class Said(Wording):
    """A sentence or a label for readers, with named fields. The catalogues translate it."""

    text: str
    fields: tuple[tuple[str, object], ...]

    def __init__(self, text: str, /, **fields: object) -> None:
        vars(self).update(text=text, fields=tuple(fields.items()))

    def worded(self, audience: Audience) -> str:
        fields = {name: worded(value, audience) for name, value in self.fields}
        return audience.language.say(self.text, fields)

    def pieces(self) -> Iterator[Wording]:
        return wordings_among(value for _, value in self.fields)


@dataclass(frozen=True)
class Sentences(Wording):
    """Whole sentences, each after a space."""

    sentences: tuple[Text, ...]

    def worded(self, audience: Audience) -> str:
        return "".join(f" {worded(sentence, audience)}" for sentence in self.sentences)


@dataclass(frozen=True)
class Option(Wording):
    """A keyword, perhaps with a value: ``se='jackknife'``, or ``--se jackknife``."""

    name: str
    value: object = ...
    of: str = ""  # the class or function that takes it, if that is not the one that was called

    def worded(self, audience: Audience) -> str:
        if audience.on_command_line and audience.has(self.name):
            return " ".join([f"--{self.name.replace('_', '-')}", *self._arguments()])
        keyword = f"{self.name}={'' if self.value is ... else repr(self.value)}"
        return f"{self.of}({keyword})" if self.of else keyword

    def suits(self, audience: Audience) -> bool:
        return audience.has(self.name) or bool(self.of and not audience.on_command_line)

    def _arguments(self) -> list[str]:
        if self.value is ...:
            return []
        if self.value is None or isinstance(self.value, bool):
            return [str(self.value).lower()]
        values = self.value if isinstance(self.value, list | tuple) else [self.value]
        return list(map(str, values))


@dataclass(frozen=True)
class Call(Wording):
    """Python code, and what does the same on the command line, if anything does."""

    python: str
    command: str | None = None
    flag: str | None = None  # the one that `command` needs, which not every command has

    def worded(self, audience: Audience) -> str:
        usable = audience.on_command_line and self.suits(audience)
        return str(self.command) if usable else self.python

    def suits(self, audience: Audience) -> bool:
        if not audience.on_command_line:
            return True
        return self.command is not None and (self.flag is None or audience.has(self.flag))


ASSIGN = Call("assign()")
MERGE = Call("histories.assign()", "--merge", flag="merge")
POOL = Call("pplife.pool", "--pool", flag="pool")
CHECK = Call("check()", "pplife check")
PRINT_HISTORIES = Call("print(histories)", "pplife check")


def analysis_named(function: str) -> Call:
    command = "rates" if function == "direct_rates" else function.replace("_", "-")
    return Call(function, f"pplife {command}")


@dataclass(frozen=True)
class Covariate(Wording):
    name: str

    def worded(self, audience: Audience) -> str:
        return audience.covariate_labels.get(self.name, self.name)


@dataclass(frozen=True)
class Level(Wording):
    """A level of a covariate, or the whole sample, with a detail in brackets."""

    covariate: str
    level: str
    detail: str = ""

    def worded(self, audience: Audience) -> str:
        level = audience.level_labels.get((self.covariate, self.level), self.level)
        name = f"{Covariate(self.covariate).worded(audience)} = {level}"
        name = Said("the whole sample").worded(audience) if self.covariate == TOTAL else name
        detail = self.detail if audience.language.code == "en" else ""  # which is in English
        return f"{name} ({detail})" if detail else name


@dataclass(frozen=True)
class Count(Wording):
    """A number of records. Counts from the parts of a data set are added up."""

    number: int
    noun: str

    def worded(self, audience: Audience) -> str:
        return audience.language.counted(*plural_forms(self.noun), self.number)


@dataclass(frozen=True)
class Digits(Wording):
    """Such as "15-49", in the reader's digits."""

    text: str

    def worded(self, audience: Audience) -> str:
        return audience.language.digits(self.text)


@dataclass(frozen=True)
class Year(Wording):
    """A Gregorian year, or the two Solar Hijri years that it lies in."""

    year: int

    def worded(self, audience: Audience) -> str:
        hijri = f"{self.year - 622}-{self.year - 621}"
        return audience.language.digits(hijri if audience.language.solar_hijri else str(self.year))


@dataclass(frozen=True, init=False)
class Listed(Wording):
    """A list of which the first few items are shown, perhaps with the number of them all."""

    items: tuple[object, ...]
    limit: int
    with_count: bool

    def __init__(self, items: Iterable[object], limit: int = 5, with_count: bool = False) -> None:
        vars(self).update(items=tuple(items), limit=limit, with_count=with_count)

    def worded(self, audience: Audience) -> str:
        text = listing((worded(item, audience) for item in self.items), self.limit)
        is_cut = self.with_count and len(self.items) > self.limit
        text = text.replace(", ", "، ") if audience.language.right_to_left else text
        return (
            Said("{items} ({count:,} in all)", items=text, count=len(self.items)).worded(audience)
            if is_cut
            else text
        )

    def pieces(self) -> Iterator[Wording]:
        return wordings_among(self.items)


@dataclass(frozen=True)
class LevelsCounted(Wording):
    """One level by its name, or the number of several."""

    levels: Listed

    def worded(self, audience: Audience) -> str:
        items = self.levels.items
        return (
            str(worded(items[0], audience))
            if len(items) == 1
            else Count(len(items), "level").worded(audience)
        )


def name_it_with(option: str) -> Phrase:
    """The cure for a column that is not there."""
    return Phrase("Name the right one with {}.", Option(option))


def covariates_listed(names: Iterable[str], limit: int = 5) -> Listed:
    return Listed(map(Covariate, names), limit)


def usable(cures: Iterable[Text], audience: Audience) -> tuple[Text, ...]:
    """The cures that this audience wants, and can follow."""
    wanted = cures if audience.wants_cures else ()
    return tuple(cure for cure in wanted if isinstance(cure, str) or cure.suits(audience))


@dataclass(frozen=True)
class Message(Wording):
    """What is the matter, any list of particulars, and what to do about it."""

    statement: Text
    cures: tuple[Text, ...] = ()
    details: tuple[Message, ...] = ()

    def for_caller(self, audience: Audience) -> Message:
        """Without the cures that the audience cannot follow."""
        details = tuple(detail.for_caller(audience) for detail in self.details)
        return Message(self.statement, usable(self.cures, audience), details)

    def worded(self, audience: Audience) -> str:
        cures = " ".join(worded(cure, audience) for cure in usable(self.cures, audience))
        details = [bullet(detail.worded(audience)) for detail in self.details]
        pieces = filter(None, [worded(self.statement, audience), *details, cures])
        return printable(("\n" if details else " ").join(pieces))


def listing(values: Iterable[object], limit: int = 5) -> str:
    """The first few values, for a message."""
    head = [str(value) for value in islice(values, limit + 1)]
    return ", ".join(head[:limit]) + (", ..." if len(head) > limit else "")


def plural_forms(noun: str) -> tuple[str, str]:
    plural = {"woman": "women", "child": "children", "stratum": "strata"}.get(noun, noun + "s")
    return "{count:,} " + noun, "{count:,} " + plural


def counted(count: int, noun: str) -> str:
    """'1 woman', '2,000 women'."""
    return ENGLISH.counted(*plural_forms(noun), count)


def choices(name: object, known: Iterable[object]) -> str:
    """What the user could have written instead of `name`."""
    names = [str(item) for item in known]
    close = difflib.get_close_matches(str(name), names, n=1)
    hint = f"Did you mean {close[0]!r}? " if close else ""
    return f"{hint}Available: {listing(names, 25) or 'none'}."


def bullet(text: str, width: int = LINE) -> str:
    return textwrap.fill(
        printable(text), width, initial_indent="- ", subsequent_indent="  ", break_on_hyphens=False
    )


def printable(text: str) -> str:
    """Without control characters, which a terminal would obey and a font lacks."""
    return _CONTROL.sub("", text.replace("\t", " "))
