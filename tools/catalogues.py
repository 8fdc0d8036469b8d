"""The texts that readers see, and the gettext catalogues that translate them."""

import ast
from pathlib import Path

from babel.messages import Catalog, pofile

import pplife
from pplife.labels.vocabulary import MONTHS
from pplife.measures import MEASURES
from pplife.notes.catalogue import NOTE_TYPES
from pplife.notes.language import CATALOGUES
from pplife.notes.phrases import plural_forms
from pplife.report.names import KEYS_IN_WORDS, SHORT_NAMES

MARKERS = {"say", "Said", "marked"}
COUNTED = ["woman", "child", "year", "PSU", "stratum", "level", "date", "stay", "mother"]


def _in_source():
    for path in sorted(Path(pplife.__file__).parent.rglob("*.py")):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Call) and getattr(node.func, "id", "") in MARKERS:
                first = node.args[0]
                for text in (first.body, first.orelse) if isinstance(first, ast.IfExp) else [first]:
                    if isinstance(text, ast.Constant):
                        yield text.value


def texts():
    """Each in English. One that is counted is a pair, of the singular and the plural."""
    of_measures = (
        text
        for one in MEASURES.values()
        for text in (
            one.title,
            *one.variants.values(),
            one.unit,
            one.keyed_by,
            one.heading,
            one.explanation,
        )
    )
    words = [*SHORT_NAMES.values(), *KEYS_IN_WORDS, *MONTHS[0].title().split()]
    notes = (note_type.translated for note_type in NOTE_TYPES.values())
    every = [*_in_source(), *of_measures, *words, *notes, *map(plural_forms, COUNTED)]
    return list(filter(None, dict.fromkeys(every)))


def read(path):
    with path.open("rb") as file:
        return pofile.read_po(file)


def _write(catalogue, path):
    for message in catalogue:
        message.flags.discard("python-format")  # Babel takes "95% interval" for one
    with path.open("wb") as file:
        pofile.write_po(file, catalogue, width=0, no_location=True, ignore_obsolete=True)


def update():
    """Writes the template, and gives each catalogue its new texts, still blank."""
    template_path = CATALOGUES / "template.pot"
    since = read(template_path).creation_date if template_path.exists() else None
    header = "# pplife's texts for readers. Keep each {name} as it is."
    template = Catalog(
        project="pplife", version="", header_comment=header, creation_date=since, fuzzy=False
    )
    for text in texts():
        template.add(text)
    _write(template, template_path)
    for path in CATALOGUES.glob("*.po"):
        catalogue = read(path)
        catalogue.update(template, no_fuzzy_matching=True)
        _write(catalogue, path)
