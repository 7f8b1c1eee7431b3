"""Find the stress component for which a column or a file of a Workbench export is named."""

import re
from collections import defaultdict
from pathlib import Path

from fepost_readers.errors import InputError

# One or two axes that stand alone, or after a word for stress. The group holds the axes.
_COMPONENT = re.compile(
    r"(?<![a-z])(?:(?:normal|shear|sigma|sig|tau|s|stress)[\W_]*)?([xyz]{1,2})(?![a-z])"
)
_CAMEL_CASE_JOIN = re.compile(r"(?<=[a-z]{2})(?=S?[XYZ]{1,2}(?![a-z]))")  # as in beamSXY
_NORMAL_OR_SHEAR = re.compile(r"normal|shear|schub|sigma|tau")
_DERIVED = re.compile(r"mises|equiv|eqv|princip|intens|max|min|vergleich|haupt|strain|deform")

NamePattern = tuple[str, str]
"""The text before and after the component in a file's name."""


def _component(axes: str) -> str:
    """Return `xx` for `x`, and `xz` for `zx`."""
    return axes * 2 if len(axes) == 1 else "".join(sorted(axes))


def is_derived(name: str) -> bool:
    """Return whether a name is that of von Mises stress, a strain or the like, not a component."""
    return _DERIVED.search(name.lower()) is not None


def column_component(name: str) -> str | None:
    """Return the component for which a column is named: `xx` for `SX` or `Normal Stress X`."""
    components = {_component(axes) for axes in _COMPONENT.findall(name.lower())}
    return components.pop() if len(components) == 1 and not is_derived(name) else None


def may_hold(column_name: str, component: str) -> bool:
    """Return whether a column of this name may hold the component for which its file is named."""
    contradiction = "shear|schub|cisaillement" if component[0] == component[1] else "normal"
    if re.search(contradiction, column_name.lower()):
        return False
    return column_component(column_name) in (None, component)


def _name_patterns(path: Path) -> dict[NamePattern, str]:
    """Return each way to read a component in a file's name, with that component."""
    stem = _CAMEL_CASE_JOIN.sub("_", path.stem).lower()
    patterns = {}
    for match in _COMPONENT.finditer(stem):
        prefix = _shared_text(stem[: match.start(1)].removesuffix("s"))
        suffix = _shared_text(stem[match.end() :])
        patterns[prefix, suffix] = _component(match[1])
    return patterns


def _shared_text(text: str) -> str:
    """Remove the words that differ between the files of normal and of shear stress."""
    return _NORMAL_OR_SHEAR.sub("", text).strip(" _-.")


def find_component_files(path: Path) -> tuple[dict[str, Path], str]:
    """Return the file of each component that is named like this one, and their shared stem.

    If the name can be read in several ways, the way that finds the most components is taken.
    """
    families: dict[NamePattern, dict[str, list[Path]]] = {
        pattern: defaultdict(list) for pattern in _name_patterns(path)
    }
    if not families:
        return {}, ""
    for sibling in sorted(path.parent.iterdir()):
        if sibling.suffix.lower() == path.suffix.lower():
            for pattern, component in _name_patterns(sibling).items():
                if pattern in families:
                    families[pattern][component].append(sibling)
    prefix, suffix = max(families, key=lambda each: len(families[each]))
    family = families[prefix, suffix]
    for component, files in family.items():
        if len(files) > 1:
            names = " and ".join(file.name for file in files)
            raise InputError(f"{path}: {names} are both named for the component {component}.")
    return {component: files[0] for component, files in family.items()}, prefix or suffix
