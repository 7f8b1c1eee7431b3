"""Open any result file with the reader that its name calls for."""

import re
from collections.abc import Sequence
from os import PathLike
from pathlib import Path
from typing import Any

from fepost.core import plugins
from fepost.core.paths import existing_file
from fepost.model.data import ModelData
from fepost.model.model import Model
from fepost_readers.components import TENSOR, component
from fepost_readers.errors import InputError
from fepost_readers.source import Reader, ReadOptions, Source


def reader_for(path: Path) -> Reader:
    """A plug-in that fails to load does not stand in the way of other formats."""
    suffixes: list[str] = []
    failures = []
    for name in plugins.names(plugins.READERS):
        try:
            reader: Reader = plugins.load(plugins.READERS, name)
        except InputError as error:
            failures.append(f" Note that {error}")
            continue
        if path.name.lower().endswith(reader.suffixes):
            return reader
        suffixes += reader.suffixes
    known = f"fepost reads {', '.join(sorted(suffixes))}.{''.join(failures)}"
    raise InputError(f"{path}: its suffix is that of no known result format. {known}")


def _component_order(names: str | Sequence[str]) -> tuple[str, ...]:
    """Four names, or three, are those of a plane model."""
    words = re.split(r"[\s,;]+", names.strip()) if isinstance(names, str) else list(names)
    order = tuple(component(str(word)) or "" for word in words)
    if sorted(order) not in (sorted(TENSOR), sorted(TENSOR[:4]), ["xx", "xy", "yy"]):
        raise InputError(f"components names each of {' '.join(TENSOR)} once, not {names!r}.")
    return order


def read_source(
    path: str | PathLike[str],
    field: str | None = None,
    components: str | Sequence[str] | None = None,
    mesh: str | PathLike[str] | None = None,
) -> Source:
    """Open a result file in its own units. The options are those of `read`."""
    path = existing_file(Path(path))
    reader = reader_for(path)
    for name, value in {"field": field, "components": components, "mesh": mesh}.items():
        if value is not None and name not in reader.options:
            raise InputError(f"{path}: the option {name} does not apply to this kind of file.")
    order = None if components is None else _component_order(components)
    base = None if mesh is None else read_source(mesh)
    source = reader.open(path, ReadOptions(field, order, base))
    if mesh is not None and base is not None:
        source.companions += [Path(mesh), *base.companions]
    return source


def read_data(path: str | PathLike[str], units: str = "mm-MPa", **options: Any) -> ModelData:
    """Open a result file for the pipeline. The options are those of `read`."""
    file = existing_file(Path(path))
    return ModelData(read_source(file, **options), file, units)


def read(
    path: str | PathLike[str],
    *,
    units: str = "mm-MPa",
    field: str | None = None,
    components: str | Sequence[str] | None = None,
    mesh: str | PathLike[str] | None = None,
) -> Model:
    """Open a result file or a store.

    ``units`` says what the file is in; the model is in mm and MPa. Where the file cannot say it,
    ``field`` names the stress array, ``components`` gives its order (``"xx yy zz xy xz yz"``), and
    ``mesh`` is the deck or result whose mesh a listing belongs to.
    """
    file = existing_file(Path(path))
    return Model(read_source(file, field, components, mesh), file, units)
