"""The material library. Each material is a TOML file in this folder, with its source."""

from pathlib import Path
from typing import Any

from fepost.core.toml import read_toml
from fepost_readers.errors import match_name

_FOLDER = Path(__file__).parent


def names() -> list[str]:
    """Return the names of the library's materials in alphabetical order."""
    return sorted((path.stem for path in _FOLDER.glob("*.toml")), key=str.casefold)


def constants(name: str) -> dict[str, Any]:
    """Return the keys of `[material]` for a library material. Letter case does not matter."""
    name = match_name(name, names(), "library material")
    return {**read_toml(_FOLDER / f"{name}.toml"), "name": name}
