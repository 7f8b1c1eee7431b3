"""The diagram of a sweep."""

from pathlib import Path
from typing import Any

from fepost.core.atomic import atomic_write
from fepost.results.writer import SWEEP_PICTURE
from fepost.view.charts import chart_png
from fepost.view.sweep_diagram import diagram
from fepost.view.wording import counted


def _notes(summary: dict[str, Any]) -> list[str]:
    cases = summary["sweep"]["cases"]
    facts = [Path(summary["model"]["file"]).name, summary["material"].get("name")]
    facts.append(f"{len(cases):,} cases")
    if failed := sum("error" in case for case in cases):
        facts.append(f"{failed:,} without a result")
    if count := len(summary["warnings"]):
        facts.append(f"{counted(count, 'warning')}: see report.html")
    return ["  ·  ".join(filter(None, facts))]


def draw_sweep(summary: dict[str, Any], folder: Path) -> list[str]:
    """A problem comes back as a sentence."""
    try:
        picture = chart_png(*diagram(summary), _notes(summary))
        with atomic_write(folder / SWEEP_PICTURE) as draft:
            draft.write_bytes(picture)
    except Exception as error:  # no fault of a picture may cost the numbers
        return [f"the numbers are saved, but {SWEEP_PICTURE} could not be drawn ({error})."]
    return []
