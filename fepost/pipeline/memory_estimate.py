"""The memory that a job needs however small its chunks are. benchmarks/jobs.py checks it."""

from fepost.job.schema import Assess, Job
from fepost.loads.superposition import Loading

# In bytes
_A_NODE, _AN_ELEMENT_NODE = 230, 14  # the mesh, its surface, and one frame at the nodes
_AVERAGING_AN_ELEMENT_NODE, _AVERAGING = 16, 60e6
_A_VALUE = 8
_A_NODE_INSIDE = 130  # of an assessment that covers them all
_A_ROW_OF_A_FRAME = 100  # where a reader takes in a whole frame at once


def _fields(table: Assess) -> int:
    return 8 + 6 * bool(table.plasticity) + 2 * bool(table.average or table.affected_depth)


def footprint(job: Job, loading: Loading) -> float:
    model = loading.model
    nodes, rows = len(model.points), sum(block.nodes.size for block in model.mesh.blocks)
    models = {case.model for case in loading.waveform.cases} | {model}
    total = float(_A_NODE * nodes + _AN_ELEMENT_NODE * rows + (len(models) - 1) * 12 * rows)
    stresses = (case.model.stress_field(case.frame) for case in loading.waveform.cases)
    whole = [nodes if f.location == "node" else rows for f in stresses if f.stream is None]
    total += _A_ROW_OF_A_FRAME * max(whole, default=0)
    if any(table.average or table.affected_depth for table in job.assess):
        total += _AVERAGING + _AVERAGING_AN_ELEMENT_NODE * rows
    total += _A_NODE_INSIDE * nodes * any(table.region for table in job.assess)
    return total + _A_VALUE * nodes * sum(map(_fields, job.assess))
