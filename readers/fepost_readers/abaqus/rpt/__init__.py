"""Read the field reports of Abaqus/CAE (Report > Field Output).

`annotated` and `comma_separated` parse the two forms of a report into the types of `tables`.
`stress_rows` matches the rows with the mesh, and `frame_stress` turns them into fields, in the
global axes that `directions` works out. `completeness` and `checks` refuse or report what is amiss.
"""
