import inspect
from collections.abc import Callable, Iterator
from functools import partial
from typing import Annotated, Any

from typer import Argument

from fepost.cli.terminal import say, show_table
from fepost_readers.errors import InputError, choose

Rows = Iterator[list[Any]]


def _plugins(group: str, describe: Callable[[Any], list[str]]) -> Rows:
    from fepost.core import plugins

    for name in plugins.names(group):
        try:
            yield [name, *describe(plugins.load(group, name))]
        except InputError as error:
            yield [name, str(error)]


def _functions(head: str, group: str) -> Rows:
    from fepost.core.plugins import options_of

    def describe(plugin: Any) -> list[str]:
        return [(inspect.getdoc(plugin) or "").partition("\n")[0], ", ".join(options_of(plugin))]

    yield [head, "Description", "Options"]
    yield from _plugins(group, describe)


def _readers() -> Rows:
    from fepost.core.plugins import READERS

    yield ["Reader", "Description", "Files"]
    yield from _plugins(READERS, lambda reader: [reader.description, " ".join(reader.suffixes)])


def _materials() -> Rows:
    from fepost.materials import library

    yield ["Material", "Axial limit", "Torsion limit", "Ultimate", "Source (strengths in MPa)"]
    for name in library.names():
        keys = library.constants(name)
        strengths = (keys.get(key, "-") for key in ("axial_limit", "torsion_limit", "ultimate"))
        yield [name, *strengths, keys["source"]]


_KINDS: dict[str, Callable[[], Rows]] = {
    "averaging": partial(_functions, "Method", "fepost.averaging"),
    "criteria": partial(_functions, "Criterion", "fepost.criteria"),
    "materials": _materials,
    "plasticity": partial(_functions, "Rule", "fepost.plasticity"),
    "readers": _readers,
    "specimens": partial(_functions, "Shape", "fepost.specimens"),
}


def list_names(
    kind: Annotated[str | None, Argument(help=f"{', '.join(_KINDS)}. Default: all.")] = None,
) -> None:
    """List what is installed."""
    for each in [choose(kind, _KINDS, "list")] if kind else _KINDS:
        heads, *rows = _KINDS[each]()
        show_table(heads, rows)
        say("")
