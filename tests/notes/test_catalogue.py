"""The source and the catalogue of notes agree, even where no other test raises a note."""

import ast
import string
from pathlib import Path

import pplife
from pplife.notes.catalogue import NOTE_TYPES, TOPICS

PACKAGE = Path(pplife.__file__).parent
TREES = {path: ast.parse(path.read_text(encoding="utf-8")) for path in PACKAGE.rglob("*.py")}


def calls_of(name):
    nodes = (node for tree in TREES.values() for node in ast.walk(tree))
    return [n for n in nodes if isinstance(n, ast.Call) and getattr(n.func, "id", "") == name]


def fields_of(template):
    return [name for _, name, _, _ in string.Formatter().parse(template) if name is not None]


def test_every_note_is_given_the_values_that_its_kind_words():
    calls = [call for call in calls_of("note") if isinstance(call.args[0], ast.Constant)]
    assert len(calls) > 90
    for call in calls:
        given = {keyword.arg for keyword in call.keywords} - {"about", "cures"}
        code = call.args[0].value
        texts = (
            NOTE_TYPES[code].template + (NOTE_TYPES[code].brief or "") + NOTE_TYPES[code].translated
        )
        assert given == set(fields_of(texts)) - {"mark"}, code


def test_every_code_is_distinct_and_in_use():
    assert len(NOTE_TYPES) == sum(map(len, TOPICS.values()))
    outside = (tree for path, tree in TREES.items() if path.parent.name != "notes")
    constants = {n.value for t in outside for n in ast.walk(t) if isinstance(n, ast.Constant)}
    assert set(NOTE_TYPES) - constants == set()


def test_a_users_text_is_never_a_template():
    for call in calls_of("Phrase"):
        template, *values = call.args
        if any(isinstance(value, ast.Starred) for value in values):
            continue
        assert isinstance(template, ast.Constant), ast.unparse(call)
        assert len(fields_of(template.value)) == len(values), ast.unparse(call)
