"""What a notebook shows. None of it needs OpenGL in the kernel, an extension or a network."""

from collections.abc import Sequence
from dataclasses import dataclass
from html import escape
from typing import TYPE_CHECKING, Any

from fepost.results.tables import rows
from fepost.view.report.pages import render
from fepost.view.wording import table_text

if TYPE_CHECKING:
    from fepost.results.data import ResultData


def table_html(table: Sequence[dict[str, Any]], own_keys: Sequence[str] = ()) -> str:
    return render("cell.html", table=table_text(table, own_keys), fit=None, warnings=())


def summary_html(summary: dict[str, Any]) -> str:
    table = table_text(rows(summary), summary.get("sweep", {}).get("keys", ()))
    return render("cell.html", table=table, fit=None, warnings=summary["warnings"])


def fit_html(summary: dict[str, Any]) -> str:
    return render("cell.html", table=None, fit=summary, warnings=summary["warnings"])


@dataclass(frozen=True, repr=False)
class NotebookView:
    results: "ResultData"
    field: str
    revolve: bool
    mirror: bool

    def __repr__(self) -> str:
        return f"<A view of {self.field}, for a notebook. plot(screenshot=...) saves a picture.>"

    def _repr_html_(self) -> str:
        """In a frame of its own, so that its script meets no other."""
        from fepost.view.hull import Shape
        from fepost.view.part import Part
        from fepost.view.report.turntable import turntable
        from fepost.view.shading import scalar_fields

        results, owner = self.results, self.field.rpartition(".")[0]
        fields = [name for name in scalar_fields(results) if name.rpartition(".")[0] == owner]
        fields.sort(key=lambda name: name != self.field)
        shape = Shape(Part(results), results.summary, self.revolve, self.mirror)
        page = render(
            "turntable.html", title=self.field, turntable=turntable(results, shape, fields)
        )
        return (
            f'<iframe width="100%" height="720" frameborder="0" srcdoc="{escape(page)}"></iframe>'
        )

    def _repr_png_(self) -> bytes | None:
        """The run's own map, for where scripts do not run."""
        from fepost.view.page import page_png
        from fepost.view.part import Part
        from fepost.view.zbuffer import paint

        owner, _, quantity = self.field.rpartition(".")
        kind = {"utilisation": "map", "life": "life", "affected_depth": "depth"}.get(quantity)
        if kind is None:
            return None
        return page_png(Part(self.results).subject(owner, kind), self.results.summary, paint)
