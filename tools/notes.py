"""The manual's list of notes, from their catalogue."""

from pplife.notes.catalogue import TOPICS

INTRODUCTION = """\
# Notes and warnings

Every result has notes, which say how it was made and what to beware of. `result.notes` gives them
as sentences, and `result.notes_frame()` as a table with each note's code and the groups that it is
about. A note has one of three weights:

- A **fact** says how the data were read or how the numbers were made.
- A **caution** bears on how some of the figures should be read.
- A **warning** says that some figures may be wrong. It is also issued as a Python warning, unless a
  mark already says it or the figures are withheld.

A printed table has only the method and the notes on its own figures, in short.

Once you have dealt with a warning, you can silence it by its code. The note stays in the result.

```python
import warnings

import pplife

warnings.simplefilter("ignore", pplife.PplifeWarning["displaced-births"])
```

A note also says what to do. Tables for publication leave that advice out.
"""


def page():
    lines = [INTRODUCTION]
    for topic, note_types in TOPICS.items():
        lines += [f"## {topic}", "", "| code | weight | meaning |", "| --- | --- | --- |"]
        for note_type in note_types:
            weight = f"{note_type.weight.name.lower()} {note_type.mark}".strip()
            lines.append(f"| `{note_type.code}` | {weight} | {note_type.meaning} |")
        lines.append("")
    return "\n".join(lines)
