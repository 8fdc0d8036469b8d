"""`moves=`: the rates of moving that a scenario changes."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from numbers import Real
from typing import Any

from pplife.analyses.life_course.rules import MoveRule
from pplife.errors import DataError
from pplife.exposure.windows import Window
from pplife.labels.spelling import find_name, plain
from pplife.notes.phrases import Call, Level, Listed, Option, Phrase, Text, choices
from pplife.notes.record import Note, note

_FORM = Phrase(
    "Write each as in {}, with a factor, 'childless', a window or a group.",
    Call("moves={('married', 'divorced'): 0}", "--move married divorced 0"),
)


@dataclass
class MoveScenario:
    rules: list[MoveRule] = field(default_factory=list)
    lenders: list[Window | tuple[str, str]] = field(default_factory=list)  # windows and groups
    described: list[Text] = field(default_factory=list)

    @property
    def notes(self) -> list[Note]:
        return (
            [note("moves-scenario", moves=Listed(self.described, 20), about=())]
            if self.rules
            else []
        )


def scenario_of(
    moves: Mapping[Any, Any] | None, states: Sequence[str], groups: Sequence[tuple[str, str]]
) -> MoveScenario:
    scenario = MoveScenario()
    if moves is not None and not isinstance(moves, Mapping):
        raise DataError(Phrase("{} does not name moves.", Option("moves", moves)), _FORM)
    for move, how in (moves or {}).items():
        if not isinstance(move, tuple) or len(move) != 2 or move[0] == move[1]:
            raise DataError(f"{move!r} is not a move from one state to another.", _FORM)
        source, target = (_state(name, states) for name in move)
        rule, text = MoveRule(source, target), Phrase("as in {}", how)
        if isinstance(how, Window | Mapping):
            lender = how if isinstance(how, Window) else _group(how, groups)
            scenario.lenders.append(lender)
            rule = rule._replace(borrowed_from=len(scenario.lenders))
            text = Phrase(
                "as in {}", lender.label if isinstance(lender, Window) else Level(*lender)
            )
        elif isinstance(how, Real) and 0 <= float(how) < 1000:
            rule, text = rule._replace(factor=float(how)), Phrase("at {:g} times its rate", how)
        elif how == "childless":
            rule, text = rule._replace(as_childless=True), Phrase("at the rate of childless women")
        else:
            raise DataError(f"{how!r} does not say how the move {move!r} changes.", _FORM)
        scenario.rules.append(rule)
        scenario.described.append(
            Phrase("the move from {} to {} goes {}", states[source], states[target], text)
        )
    return scenario


def _state(name: object, states: Sequence[str]) -> int:
    if (state := find_name(plain(name), states)) is None:
        raise DataError(f"There is no state {name!r}. {choices(name, states)}")
    return states.index(state)


def _group(values: Mapping[Any, Any], groups: Sequence[tuple[str, str]]) -> tuple[str, str]:
    name, level = next(iter(values.items()), ("", ""))
    levels = [other for covariate, other in groups if covariate == name]
    if len(values) != 1 or not levels:
        raise DataError(
            f"{dict(values)!r} is not one level of a covariate that these results are by.",
            Phrase("Name one covariate, and put it in {} too.", Option("by")),
        )
    if (spelled := find_name(plain(level), levels)) is None:
        raise DataError(f"{name!r} has no level {level!r}. {choices(level, levels)}")
    return name, spelled
