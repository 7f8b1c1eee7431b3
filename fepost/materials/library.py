"""The material library. Each material is a TOML file in this folder, with its source."""

from pathlib import Path
from typing import Any

from fepost.core.toml import read_toml
from fepost_readers.errors import match_name

STAND_IN = "stand-in"
"""The name that `fepost init` writes. It lets a job run, but is never the user's material."""

_FOLDER = Path(__file__).parent
_STANDS_IN = "42CrMo4"
_STEEL_YOUNG = 210_000.0
_GRAY_IRON_YOUNG = 110_000.0


def names() -> list[str]:
    """Return the names of the library's materials in alphabetical order."""
    return sorted((path.stem for path in _FOLDER.glob("*.toml")), key=str.casefold)


def constants(name: str) -> dict[str, Any]:
    """Return the keys of `[material]` for a library material. Letter case does not matter."""
    name = match_name(name, names(), "library material")
    return {**read_toml(_FOLDER / f"{name}.toml"), "name": name}


def stand_in_constants(given: dict[str, Any]) -> dict[str, Any]:
    """Return the keys that the stand-in adds: none beside an axial limit of the user's own."""
    keys = constants(_STANDS_IN) | {"name": STAND_IN}
    return keys if given.get("axial_limit") in (None, keys["axial_limit"]) else {}


def typical_young(name: str | None) -> float | None:
    """Return a rough modulus in MPa, for a library material whose source gives none.

    All of these are steels, except one. The value is only good enough to tell metals apart.
    """
    if name is None:
        return None
    return _GRAY_IRON_YOUNG if name == "gray-cast-iron" else _STEEL_YOUNG
