"""Every type of note, by topic and by code. A released code keeps its meaning."""

from __future__ import annotations

from pplife.notes import aggregates, areas, estimates, lives, method, reading, women

TOPICS = {
    "Files and columns": reading.FILES,
    "Dates": reading.DATES,
    "Censuses": reading.CENSUSES,
    "The sample": women.SAMPLES,
    "Pooled surveys": women.POOLS,
    "The birth histories": women.HISTORIES,
    "The method": method.METHODS,
    "Standard errors": method.STANDARD_ERRORS,
    "Windows": estimates.WINDOWS,
    "Groups": estimates.GROUPS,
    "Models": estimates.MODELS,
    "Changing covariates and stays": lives.LIVES,
    "Small areas": areas.AREAS,
    "Tempo": aggregates.TEMPO,
    "The replacement level": aggregates.REPLACEMENT,
}
NOTE_TYPES = {
    note_type.code: note_type for note_types in TOPICS.values() for note_type in note_types
}
