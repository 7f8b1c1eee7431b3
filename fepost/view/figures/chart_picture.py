"""The picture of a fit or a sweep. Importing this module loads no plotting library."""

from collections.abc import Sequence

from fepost.view.charts import Panel

SIGNATURE = "fepost chart"  # in the metadata of every such picture, to tell it from a user's file


def chart_png(title: str, panels: Sequence[Panel], notes: Sequence[str] = ()) -> bytes:
    """Return a page of panels as a PNG file. All text is shown as it is written."""
    from fepost.view.figures.panels import panels_page

    return panels_page(title, panels, notes).png({"Software": SIGNATURE})
