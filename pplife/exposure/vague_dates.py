"""What dates that are known only to the year, or as an age, cannot give."""

from __future__ import annotations

from collections.abc import Iterable

from pplife.exposure.population import Population
from pplife.histories.records import About
from pplife.notes.phrases import Covariate
from pplife.notes.record import Note, Subject, note

# Shares of the dates. From the first on figures are marked, and from the second on withheld.
MANY_VAGUE, MOSTLY_VAGUE = 0.1, 0.5


def vague_share(about: About, events: Iterable[str]) -> float:
    """A census draws the months of its births before they are read."""
    return 1.0 if about.from_census else max(about.vague.get(name, 0) for name in events)


def vague_interval_notes(
    population: Population, events: Iterable[str], measures: Iterable[str], in_months: Iterable[str]
) -> list[Note]:
    """For measures that need the months between `events`. Those `in_months` may be withheld."""
    if (share := vague_share(population.about, events)) <= MANY_VAGUE:
        return []
    notes = [note("vague-intervals", share=share, about=[Subject(measure=m) for m in measures])]
    if share > MOSTLY_VAGUE and (about := [Subject(measure=name) for name in in_months]):
        notes.append(note("no-months", about=about))
    return notes


def order_warnings(about: About, changing: Iterable[str]) -> list[Note]:
    """For each changing covariate whose changes cannot be put before or after the births."""
    shares = {
        name: max(about.vague_changes.get(name, 0), vague_share(about, ["births"]))
        for name in changing
    }
    return [
        note("order-unknown", covariate=Covariate(name), share=share)
        for name, share in shares.items()
        if share > MANY_VAGUE
    ]
