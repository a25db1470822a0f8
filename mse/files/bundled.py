"""The bundled studies, and the user's own files that take their place."""

from __future__ import annotations

from pathlib import Path

from mse.errors import InputError, suggestion
from mse.files.toml_file import read_toml
from mse.messages import note, status, tell

# Keys that tell what a file is for. A study, an assessment and a risk file are each a command's.
_KINDS = {
    "command": {"procedure", "population", "model", "data", "calving_intervals"},
    "curves": {"first_calving"},
    "species": {"survival"},
}


def folder() -> Path:
    """`trials/`: inside the package when installed from a wheel, beside it in a checkout."""
    package = Path(__file__).resolve().parents[1]
    return package / "trials" if (package / "trials").is_dir() else package.parent / "trials"


def names() -> list[str]:
    """The name of every bundled file that a command can run."""
    return sorted(path.stem for path in folder().glob("*.toml"))


def own_file(name: str | Path, kind: str, home: Path = Path()) -> Path | None:
    """The user's `<name>.toml` in `home`, unless it is plainly of another kind."""
    path = home / f"{name}.toml"
    if not path.is_file():
        return None
    keys = set(read_toml(path))
    if next((one for one, marks in _KINDS.items() if keys & marks), kind) != kind:
        return None
    tell(note(f"'{name}' is read from your file {path}", code="own-file"))
    return path


def locate(name_or_path: str | Path) -> Path:
    """The file that a user means: their own, with or without its .toml, or else a bundled one."""
    path = Path(name_or_path)
    if path.is_file():
        return path
    if own := own_file(path, "command"):
        return own
    if str(name_or_path) in names():
        tell(status(f"Using the bundled file '{path}'"))
        return folder() / f"{name_or_path}.toml"
    cause = "this is a folder, not a file" if path.is_dir() else "no such file"
    raise InputError(
        f"{name_or_path}: {cause}, and nothing bundled has that name. "
        + suggestion(path.stem, names())
    )
