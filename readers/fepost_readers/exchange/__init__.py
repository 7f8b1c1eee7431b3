"""The readers of neutral exchange formats, which many solvers write: XDMF, MED and Exodus.

Such files leave it to the names of their arrays to say what is stress. The modules that are not
named for a format deal with that and with the mesh, and serve the VTK readers too.
"""

from fepost_readers.lazy import deferred
from fepost_readers.source import Reader

_OPTIONS = ("field", "components")

XDMF = Reader(
    "XDMF grids and series", (".xdmf", ".xmf"), deferred("exchange.xdmf:open_xdmf"), _OPTIONS
)
MED = Reader(
    "MED, of Salome and code_aster", (".med", ".rmed"), deferred("exchange.med:open_med"), _OPTIONS
)
EXODUS = Reader(
    "Exodus II", (".e", ".exo", ".ex2"), deferred("exchange.exodus:open_exodus"), _OPTIONS
)
