"""Fill the templates. Everything is escaped, so that users' text stays text."""

import platform
from collections.abc import Callable
from datetime import datetime
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

import jinja2

from fepost.core.atomic import write_text
from fepost.core.formatting import position_text
from fepost.core.version import VERSION
from fepost.results.writer import REPORT, REPORT_MARK
from fepost.view import wording

_LIBRARIES = ("numpy", "numba", "scipy")


@cache
def _templates() -> jinja2.Environment:
    templates = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.globals.update(wording=wording, position_text=position_text, mark=REPORT_MARK)
    return templates


def render(template: str, **values: Any) -> str:
    return _templates().get_template(template).render(values)


def circumstances() -> dict[str, str]:
    return {
        "fepost": VERSION,
        "Written": datetime.now().astimezone().strftime("%Y-%m-%d %H:%M %z"),
        "Python": f"{platform.python_version()} on {platform.system()}, {platform.machine()}",
        "Libraries": ", ".join(f"{name} {metadata.version(name)}" for name in _LIBRARIES),
    }


def write_report(folder: Path, page: Callable[[], str]) -> list[str]:
    """A problem comes back as a sentence."""
    try:
        write_text(folder / REPORT, page())
    except Exception as error:  # no fault of the report may cost the numbers
        return [f"the numbers are saved, but {REPORT} could not be written ({error})."]
    return []
