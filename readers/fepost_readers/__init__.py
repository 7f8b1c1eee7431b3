"""Readers of finite-element results.

Importing this package also registers the CalculiX format with meshio, so that
`meshio.read("job.frd")` works.
"""

from fepost_readers.calculix import FRD
from fepost_readers.meshio_bridge import register_with_meshio

register_with_meshio("frd", FRD)
