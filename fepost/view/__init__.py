"""Show results as pictures, in a report and in a window.

Each subpackage imports only those that are listed before it:

- `geometry` finds the surface, the sections and the viewpoint of a part.
- `figures` colours them, builds the scene, and draws the PNG pictures.
- `report` writes report.html and the views for a notebook.
- `viewer` opens the window of `fepost view`.

Importing this package loads no plotting library.
"""

from fepost.view.figures.drawing import draw_maps

__all__ = ["draw_maps"]
