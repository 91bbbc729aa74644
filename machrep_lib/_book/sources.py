"""Finds the book's sources, and copies them without touching anything of the user's."""

import json
from pathlib import Path

from .student import without_solutions

_TOP_LEVEL = ("_config.yml", "_toc.yml", "LICENSE", "book", "notebooks")


class BookError(Exception):
    """A problem that the user can mend, reported without a traceback."""


def source_root() -> Path:
    """Return the folder with the sources: inside the installed wheel, or else the checkout."""
    here = Path(__file__).resolve().parent
    return here / "sources" if (here / "sources").is_dir() else here.parent.parent


def check_is_book(folder: Path) -> None:
    """Refuse a folder that holds no copy of the book."""
    for name in ("_config.yml", "_toc.yml"):
        if not (folder / name).is_file():
            raise BookError(
                f"{folder} is not a copy of the book: it has no {name}. "
                f"To put one there, run: machrep copy {folder}"
            )


def _student_notebook(path: Path) -> bytes:
    try:
        notebook = without_solutions(json.loads(path.read_bytes()))
    except (ValueError, KeyError, TypeError) as error:
        raise BookError(f"cannot make a student edition of {path}: {error}") from error
    return (json.dumps(notebook, indent=1) + "\n").encode()


def _contents(root: Path, student: bool) -> dict[Path, bytes]:
    contents = {}
    for name in _TOP_LEVEL:
        for path in sorted((root / name).rglob("*")) if (root / name).is_dir() else [root / name]:
            relative = path.relative_to(root)
            # Checkpoints are hidden copies of notebooks, solutions and all.
            hidden = any(part.startswith(".") or part == "__pycache__" for part in relative.parts)
            if hidden or not path.is_file():
                continue
            strip = student and path.suffix == ".ipynb"
            contents[relative] = _student_notebook(path) if strip else path.read_bytes()
    return contents


def _in_the_way(folder: Path, relative: Path) -> Path | None:
    """Return whatever already stands at a file's place, or at one of its folders' places."""
    target = folder / relative
    if target.exists() or target.is_symlink():
        return target
    folders = (folder / parent for parent in relative.parents)
    return next((p for p in folders if (p.exists() or p.is_symlink()) and not p.is_dir()), None)


def copy_book(folder: Path, *, student: bool = False, source: Path | None = None) -> None:
    """Write an editable copy. If any of its files exists already, write nothing."""
    source = source or source_root()
    check_is_book(source)
    contents = _contents(source, student)
    taken = sorted({found for path in contents if (found := _in_the_way(folder, path))})
    if taken:
        others = f" (and {len(taken) - 1} more)" if len(taken) > 1 else ""
        raise BookError(
            f"{taken[0]}{others} already exists, so nothing was written. Choose a new folder."
        )
    for relative, content in contents.items():
        (folder / relative).parent.mkdir(parents=True, exist_ok=True)
        with (folder / relative).open("xb") as file:
            file.write(content)
