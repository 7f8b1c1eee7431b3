"""The memory that a job needs, however small its chunks are. benchmarks/scaling.py checks it."""

from fepost.job.schema import AssessTable, Job
from fepost.loads.superposition import Loads

_BYTES_PER_NODE = 230  # the mesh, its surface, and one frame at the nodes
_BYTES_PER_ELEMENT_NODE = 14
_BYTES_PER_ELEMENT_NODE_OF_FURTHER_MODEL = 12
_BYTES_PER_ROW_OF_WHOLE_FRAME = 100  # where a reader cannot stream a frame
_BYTES_PER_NODE_OF_REGION = 130  # a region may cover all nodes
_AVERAGING_BYTES = 60e6
_AVERAGING_BYTES_PER_ELEMENT_NODE = 16
_BYTES_PER_VALUE = 8


def _averages(table: AssessTable) -> bool:
    return bool(table.average or table.affected_depth)


def _values_per_node(table: AssessTable) -> int:
    values = 8
    if table.plasticity:
        values += 6
    if _averages(table):
        values += 2
    return values


def least_memory(job: Job, loads: Loads) -> float:
    """Estimate the memory in bytes that a job needs apart from its chunks."""
    cases = loads.waveform.cases
    nodes = len(loads.model.points)
    element_nodes = sum(block.nodes.size for block in loads.model.mesh.blocks)
    further_models = {case.model for case in cases} - {loads.model}
    stresses = (case.model.stress_field(case.frame) for case in cases)
    whole_frames = [
        nodes if stress.location == "node" else element_nodes
        for stress in stresses
        if stress.stream is None
    ]
    total = float(_BYTES_PER_NODE * nodes + _BYTES_PER_ELEMENT_NODE * element_nodes)
    total += _BYTES_PER_ELEMENT_NODE_OF_FURTHER_MODEL * element_nodes * len(further_models)
    total += _BYTES_PER_ROW_OF_WHOLE_FRAME * max(whole_frames, default=0)
    if any(map(_averages, job.assess)):
        total += _AVERAGING_BYTES + _AVERAGING_BYTES_PER_ELEMENT_NODE * element_nodes
    if any(table.region for table in job.assess):
        total += _BYTES_PER_NODE_OF_REGION * nodes
    return total + _BYTES_PER_VALUE * nodes * sum(map(_values_per_node, job.assess))
