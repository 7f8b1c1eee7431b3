"""Real and generated .rst files for the tests of their reader."""

import numpy as np
from reading import CUBE

from corpus import corpus
from fepost_readers.ansys import RST
from fepost_readers.source import ReadOptions
from rst_writer import ENS, Job, Results

PARTS = [f"ansys/distributed/file{rank}.rst" for rank in range(4)]
BRICK_STRESS = np.arange(1.0, 49.0).reshape(8, 6)


def corpus_rst(name):
    return corpus(f"ansys/{name}.rst")


def open_rst(path):
    return RST.open(path, ReadOptions())


def by_block(source, values):
    """Split a field at element nodes into pairs of a block and its (cells, nodes, components)."""
    blocks = source.mesh.blocks
    pieces = np.split(values, np.cumsum([block.nodes.size for block in blocks])[:-1])
    pairs = zip(blocks, pieces, strict=True)
    return [(block, piece.reshape(*block.nodes.shape, -1)) for block, piece in pairs]


def node_table(points, angles=0):
    """Return the records of nodes: an id from 1, the position and the angles of the nodal axes."""
    table = np.zeros((len(points), 7))
    table[:, 0] = 1 + np.arange(len(points))
    table[:, 1:4] = points
    table[:, 4:] = angles
    return table


def element(element_id, nodes, *, type_id=1, section=1, esys=0):
    """Return the record of an element. Its material and its real constants have the id 1."""
    return [1, type_id, 1, section, esys, 0, 0, 0, element_id, 0, *nodes]


def brick(records=None, **changes):
    """Return the content of a file with one SOLID185. `changes` replace fields of the `Job`."""
    defaults = {
        "nodes": node_table(CUBE),
        "types": {1: (185, {}, 8, 8)},
        "elements": [element(7, range(1, 9))],
        "sets": [Results([records or {ENS: BRICK_STRESS}])],
    }
    return Job(**defaults | changes)
