"""What the tests of the .rst reader share."""

import numpy as np
from reading import CUBE

from corpus import corpus
from fepost_readers.ansys import RST
from fepost_readers.source import ReadOptions
from rst_writer import ENS, Job, Results

PARTS = [f"ansys/distributed/file{rank}.rst" for rank in range(4)]
BRICK_STRESS = np.arange(1.0, 49.0).reshape(8, 6)


def ansys(name):
    return corpus(f"ansys/{name}.rst")


def open_rst(path):
    return RST.open(path, ReadOptions())


def by_block(source, values):
    """Each block, with the (cells, nodes, components) of a field by element node."""
    blocks = source.mesh.blocks
    pieces = np.split(values, np.cumsum([block.nodes.size for block in blocks])[:-1])
    return [(b, piece.reshape(*b.nodes.shape, -1)) for b, piece in zip(blocks, pieces, strict=True)]


def node_table(points, angles=0):
    table = np.zeros((len(points), 7))
    table[:, 0], table[:, 1:4], table[:, 4:] = 1 + np.arange(len(points)), points, angles
    return table


def element(number, nodes, *, material=1, type=1, real=1, section=1, axes=0):
    return [material, type, real, section, axes, 0, 0, 0, number, 0, *nodes]


def brick(records=None, **changes):
    """One SOLID185."""
    parts = {
        "nodes": node_table(CUBE),
        "types": {1: (185, {}, 8, 8)},
        "elements": [element(7, range(1, 9))],
        "sets": [Results([records or {ENS: BRICK_STRESS}])],
    }
    return Job(**parts | changes)
