import tempfile
from pathlib import Path

from tools import catalogues, command, examples, figures, notes


def main():
    catalogues.update()
    (examples.ROOT / "docs" / "notes.md").write_text(notes.page(), encoding="utf-8")
    (examples.ROOT / "docs" / "command.md").write_text(command.page(), encoding="utf-8")
    for path in examples.pages():
        with tempfile.TemporaryDirectory() as folder:
            text = examples.run(path.read_text(encoding="utf-8"), Path(folder))
        path.write_text(text, encoding="utf-8")
    figures.comparison().savefig(examples.ROOT / "docs" / "tfr.png", dpi=110)
    figures.trials().savefig(examples.ROOT / "docs" / "trials.png", dpi=110)


if __name__ == "__main__":
    main()
