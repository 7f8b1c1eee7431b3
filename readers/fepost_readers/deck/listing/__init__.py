"""Code that the listings share: the .dat file of CalculiX, and the field report of Abaqus.

A listing is a text file with tables of values, but no mesh. `scan` finds and parses its tables,
`host` matches their rows with the mesh of another file, and `integration_points` extrapolates
values to the element nodes.
"""
