"""Find the nodal forces and displacements that a load step has kept from an earlier one.

The file does not list pressures or accelerations in this way, so finding none proves nothing.
"""

from collections.abc import Iterator

import numpy as np

from fepost_readers.ansys.rst.headers import Header, Part, ResultSet

# The items of the header that count the constraints and the forces. The next two are the offsets of
# their nodes and of their values.
_CONSTRAINTS = 1
_FORCES = 4
_HAS_DOF_RECORD = 7  # Older releases pack the degree of freedom into the node's number.
_VALUES_PER_LOAD = 4  # the present and the previous value, each real and imaginary
_MAX_LOADS_PER_NODE = 64

_Load = tuple[int, int, int, float]  # its kind, node, degree of freedom and value


def _nodal_loads(part: Part, result_set: ResultSet) -> Iterator[_Load]:
    """Yield the forces and the prescribed displacements of a result set that are not zero."""
    file = part.file
    start = result_set.boundary_conditions
    if not start:
        return
    what = f"the loads of set {result_set.number}"
    header = Header(file, start, what)
    limit = _MAX_LOADS_PER_NODE * max(part.node_count, part.geometry[4])
    for kind in (_CONSTRAINTS, _FORCES):
        count = header.count(kind, "loads", limit)
        if not count:
            continue
        pointer = start + header[kind + 1]
        nodes = file.read_exactly(pointer, count, what)
        dofs = np.zeros_like(nodes)
        if header[_HAS_DOF_RECORD]:
            dofs = file.read_exactly(file.record_end(pointer, what), count, what)
        length = _VALUES_PER_LOAD * count
        table = file.read_exactly(start + header[kind + 2], length, what, np.float64)
        values = table[::_VALUES_PER_LOAD]
        rows = np.flatnonzero(values != 0)
        columns = (column[rows].tolist() for column in (nodes, dofs, values))
        yield from ((kind, node, dof, value) for node, dof, value in zip(*columns, strict=True))


def carried_steps(parts: list[Part]) -> dict[int, tuple[int, ...]]:
    """Return, for each step that has kept nodal loads unchanged, the steps that applied them."""
    last_sets = {each.step: index for index, each in enumerate(parts[0].sets)}
    if len(last_sets) < 2:
        return {}
    carried = {}
    origins: dict[_Load, int] = {}
    for step, index in last_sets.items():
        loads = (load for part in parts for load in _nodal_loads(part, part.sets[index]))
        origins = {load: origins.get(load, step) for load in loads}
        if earlier := set(origins.values()) - {step}:
            carried[step] = tuple(sorted(earlier))
    return carried
