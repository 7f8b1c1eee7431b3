"""ANSYS archives (.cdb), which hold a mesh and no results."""
