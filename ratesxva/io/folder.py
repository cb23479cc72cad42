"""Finds the files of a case, and those that ship with the package."""

from pathlib import Path

from ratesxva.errors import InputError, listed


def case_file(folder: Path, name: str, suffixes: tuple[str, ...] = (".csv",)) -> Path | None:
    """Whatever the case of its letters."""
    try:
        found = sorted(
            path for path in folder.iterdir() if path.stem.lower() == name and path.suffix.lower() in suffixes
        )
    except OSError as error:
        raise InputError(f"{folder}: cannot be read as a case folder: {error.strerror}.") from None
    if len(found) > 1:
        raise InputError(f"{folder}: {listed(path.name for path in found)} both hold the {name}. Keep one.")
    return found[0] if found else None


def bundled(name: str) -> Path:
    """A wheel carries `data` inside the package, and a checkout beside it."""
    package = Path(__file__).resolve().parents[1]
    return (package if (package / "data").is_dir() else package.parent) / "data" / name
