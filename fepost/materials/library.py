"""The material library: one TOML file each, with the keys of ``[material]`` and a source."""

from pathlib import Path
from typing import Any

from fepost.core.toml import read_toml
from fepost_readers.errors import choose

_FOLDER = Path(__file__).parent


def names() -> list[str]:
    return sorted((path.stem for path in _FOLDER.glob("*.toml")), key=str.casefold)


def constants(name: str) -> dict[str, Any]:
    name = choose(name, names(), "library material")
    return {**read_toml(_FOLDER / f"{name}.toml"), "name": name}
