"""Relationships to the head of the household, and who can be whose mother."""

from __future__ import annotations

import re
from collections.abc import Mapping

import numpy as np
import pandas as pd

from pplife.arrays import Array
from pplife.errors import DataError, require_one_of
from pplife.files.labelled import ValueLabels
from pplife.labels.spelling import BLANKS, distinct_texts, fold, plain
from pplife.labels.vocabulary import meaning_of
from pplife.notes.phrases import Call, Phrase, listing

# Each role's possible mothers.
_MOTHERS = {
    "head": ["parent"],
    "spouse": ["parent-in-law"],
    "child": ["head", "spouse"],
    "stepchild": ["spouse"],
    "child-in-law": [],
    "grandchild": ["child", "stepchild", "child-in-law"],
    "parent": [],
    "parent-in-law": [],
    "sibling": ["parent"],
    "sibling-in-law": [],
    "nephew": ["sibling", "sibling-in-law"],
    "relative": ["relative"],
    "non-relative": ["non-relative"],
    "unknown": [],
}
ROLES = list(_MOTHERS)
VAGUE = [ROLES.index("relative"), ROLES.index("non-relative")]

# IPUMS International: RELATE, and RELATED from each code up to the next.
_GENERAL = {1: "head", 2: "spouse", 3: "child", 4: "relative", 5: "non-relative", 6: "relative"}
_DETAILED = {
    1000: "head",
    2000: "spouse",
    3000: "child",
    3200: "unknown",  # adopted
    3300: "stepchild",
    3400: "child",
    3600: "stepchild",  # of an unmarried partner
    4000: "relative",
    4100: "grandchild",
    4120: "relative",
    4200: "parent",
    4211: "relative",
    4220: "parent-in-law",
    4300: "child-in-law",
    4400: "sibling",
    4420: "relative",
    4430: "sibling-in-law",
    4500: "relative",
    4810: "nephew",
    4820: "relative",
    5000: "non-relative",
    5330: "unknown",  # fostered
    5400: "non-relative",
    6000: "relative",
    9000: "unknown",
}
# A label may join several words, as "Father/Mother-in-law" and "Son or daughter in law" do.
# One that repeats a word, as "Child/child-in-law" does, joins two relationships.
_CHILD, _PARENT, _SIBLING = (
    rf"({whole}|({pair})s?(\s*(/|,|or|and|&)\s*({pair})s?)?)"
    for whole, pair in (
        ("child|children", "son|daughter"),
        ("parents?", "father|mother"),
        ("siblings?", "brother|sister"),
    )
)
_IN_LAW = r"\W*in\W*law"
# The first that matches an English label decides.
_WORDS = {
    r"unknown|missing|don.?t know|^adopt|^foster|^tutored": "unknown",
    r"servant|domestic|employee|lodger|boarder|visitor|friend|guest|roommate": "non-relative",
    r"^other rel|^other specified rel": "relative",
    r"non.?relat|not relat|unrelat": "non-relative",
    r"^ex.spouse|^god|agregado|group quarters|inmates": "non-relative",
    r"^great|grand.?(parent|mother|father)|aunt|uncle|cousin": "relative",
    r"^step.?(parent|mother|father|sibling|brother|sister)": "relative",
    r"^grand.?(child|children|sons?|daughters?)\b": "grandchild",
    r"^step.?(child|son|daughter)": "stepchild",
    rf"^{_CHILD}{_IN_LAW}": "child-in-law",
    rf"^{_PARENT}{_IN_LAW}": "parent-in-law",
    rf"^{_SIBLING}{_IN_LAW}": "sibling-in-law",
    r"^[^/]*in.laws?\b": "relative",
    r"^(biological )?(child(ren)?|sons?|daughters?)\b": "child",
    r"^(parent|mother|father)s?\b": "parent",
    r"^(sibling|brother|sister)s?\b": "sibling",
    r"nephew|niece": "nephew",
    r"^(co.|same.sex )?(spouse|wife|husband|(unmarried )?partner)\b|civil union": "spouse",
    r"^(household )?head\b|^householder\b": "head",
    r"\brelatives?\b": "relative",
}
# Labels that join two kin: "son's wife", "spouse of married child" and "hija del cónyuge".
_POSSESSIVE = re.compile(r"(?P<kin>[^/,]+?)'s? (?P<their>[^/,]+)")
_OF = re.compile(r"(?P<their>[^,]+?) (?:of the |of |du |del |de la |de l'|de )(?P<kin>[^,]+)")
_KIN_OF_KIN = {
    ("child", "spouse"): "child-in-law",
    ("child", "child"): "grandchild",
    ("child-in-law", "child"): "grandchild",
    ("spouse", "child"): "stepchild",
    ("spouse", "parent"): "parent-in-law",
    ("spouse", "sibling"): "sibling-in-law",
    ("sibling", "spouse"): "sibling-in-law",
    ("sibling", "child"): "nephew",
}


def roles_of(column: pd.Series, labels: ValueLabels, given: Mapping[object, str] | None) -> Array:
    """(person,) places in ROLES, by the user's map, IPUMS codes or known labels."""
    for role in (given or {}).values():
        require_one_of("roles", role, ROLES)
    users_roles = {fold(plain(code)): role for code, role in (given or {}).items()}
    named = {fold(plain(code)): fold(label) for code, label in labels.items()}
    ipums = fold(column.name) in ("relate", "related")
    codes, texts = distinct_texts(column)
    roles = [
        users_roles.get(text)
        or users_roles.get(named.get(text, "\0"))
        or _role(text, named.get(text, text), ipums)
        for text in texts
    ]
    if strange := [text for text, role in zip(texts, roles, strict=True) if role is None]:
        raise DataError(
            f"In {column.name!r}, pplife does not know the relationships {listing(strange, 12)}.",
            Phrase(
                "Name each with {}, from: {}.",
                Call("roles={code: role}", "--roles CODE=ROLE"),
                listing(ROLES, 20),
            ),
        )
    return np.array([ROLES.index(str(role)) for role in roles], dtype=np.int8)[codes]


def _role(text: str, label: str, ipums: bool) -> str | None:
    """A label comes first, since IPUMS USA has the same column names but other codes."""
    if text in BLANKS:
        return "unknown"
    by_label = _role_of_label(label)
    if by_label or not (ipums and text.isdecimal()):
        return by_label
    if int(text) < 1000:
        return "unknown" if text == "9" else _GENERAL.get(int(text))
    return _DETAILED[max(code for code in _DETAILED if code <= int(text))]


def _role_of_label(label: str) -> str | None:
    label = re.sub(r"^\d+\W+(?=\D)", "", label).replace("’", "'")
    if role := _translated(label):
        return role
    if match := _POSSESSIVE.fullmatch(label) or _OF.fullmatch(label):
        kin, their = (_role_of_label(match[name]) for name in ("kin", "their"))
        if kin and their:  # as the head's son's wife is no child of his
            return their if kin == "head" else _KIN_OF_KIN.get((kin, their), _distant(kin, their))
    label = re.sub(r"^(un)?married ", "", label)
    return next((role for words, role in _WORDS.items() if re.search(words, label)), None)


def _distant(kin: str, their: str) -> str:
    return next((role for role in ("non-relative", "unknown") if role in (kin, their)), "relative")


def _translated(label: str) -> str | None:
    """A label of known words, such as "Hijo(a)" or "Gendre / Belle-fille", that all agree."""
    meanings = [*ROLES, "adopted"]
    without_endings = re.sub(r"\(.*?\)|/[ao]\b", "", label)
    pieces = re.split(r"[/,]| (?:ou|o|u|et|y) ", without_endings)
    found = {meaning_of(label, meanings)} - {None} or {meaning_of(x, meanings) for x in pieces}
    if "adopted" in found:
        return "unknown"
    return found.pop() if len(found) == 1 else None


def possible_mothers(role: Array) -> Array:
    """(child's role, woman's role) whether she can be the mother."""
    mothers = dict(_MOTHERS)
    if not (role == ROLES.index("grandchild")).any():  # they are among the other relatives
        mothers["relative"] = ["relative", "child", "child-in-law"]
    return np.array([[other in mothers[name] for other in ROLES] for name in ROLES])
