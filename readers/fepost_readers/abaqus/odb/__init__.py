"""Read Abaqus output databases (.odb), through an export that Abaqus's own Python writes.

`export_odb` is the script that writes the export, and `launch` has Abaqus run it. `archive` opens
the export, and `exported_model` and `exported_output` interpret it.

Abaqus puts this folder first on its module path when it runs the script. So no module here may be
named like one of Abaqus's (assembly, job, material, mesh, part, section, step).
"""
