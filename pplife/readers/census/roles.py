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
_TRANSLATED = [role for role in ROLES if role not in ("stepchild", "sibling-in-law", "nephew")]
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
    r"^step.?(parent|mother|father|sibling|brother|sister)|^sibling['’]s": "relative",
    r"(spouse|partner|wife|husband) of (the )?(child|son|daughter)": "child-in-law",
    r"(spouse|partner) of sibling|^sibling of (spouse|partner)": "sibling-in-law",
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
    in_english = (role for words, role in _WORDS.items() if re.search(words, label))
    by_label = meaning_of(label, _TRANSLATED) or next(in_english, None)
    if by_label or not (ipums and text.isdecimal()):
        return by_label
    if int(text) < 1000:
        return "unknown" if text == "9" else _GENERAL.get(int(text))
    return _DETAILED[max(code for code in _DETAILED if code <= int(text))]


def possible_mothers(role: Array) -> Array:
    """(child's role, woman's role) whether she can be the mother."""
    mothers = dict(_MOTHERS)
    if not (role == ROLES.index("grandchild")).any():  # they are among the other relatives
        mothers["relative"] = ["relative", "child", "child-in-law"]
    return np.array([[other in mothers[name] for other in ROLES] for name in ROLES])
