"""Stress that ANSYS has written as text, without a mesh.

The `printed` modules read the listings of PRNSOL and PRESOL. `workbench` and `export_table` read
the text that Workbench exports. `reader` tells the two apart, and finds their mesh.
"""
