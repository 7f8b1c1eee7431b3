"""ANSYS result files (.rst), laid out as in fdresu.inc of the Mechanical APDL Programmer's
Reference.

Start at `reader`. From the bottom up: `records` unpacks the binary records, `headers` and
`geometry` interpret them, `groups` and `mesh` build the mesh, and `element_results` and
`displacement` load the fields.
"""
