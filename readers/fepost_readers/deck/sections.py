"""Read what the sections of a deck give each cell: a material, an orientation and layers."""

from dataclasses import dataclass

import numpy as np

from fepost_readers.deck.assembly import Assembly
from fepost_readers.deck.orientations import Orientation, read_orientation
from fepost_readers.deck.sets import qualified_name
from fepost_readers.deck.topology import Topology, find_keywords
from fepost_readers.numbering import ABSENT, Numbering
from fepost_readers.source import Array


@dataclass
class Sections:
    """The section properties of all cells."""

    material_rows: Array  # (cells,) rows of `materials`, or ABSENT
    orientation_rows: Array  # (cells,) rows of `orientations`, or ABSENT
    is_layered: Array  # (cells,)
    materials: list[tuple[str, str]]  # the name of an instance, and that of a material
    orientations: list[Orientation]


def read_sections(assembly: Assembly, topology: Topology, cells: Numbering) -> Sections:
    """Apply the sections to their element sets. Where two overlap, the later one wins."""
    material_rows = np.full(len(cells.ids), ABSENT)
    orientation_rows = material_rows.copy()
    is_layered = np.zeros(len(cells.ids), dtype=bool)
    definitions = {
        qualified_name(instance, keyword.get("NAME")): (keyword, assembly.placements[instance])
        for keyword, instance in find_keywords(assembly.keywords, "ORIENTATION")
    }
    materials: dict[tuple[str, str], int] = {}
    orientation_names: dict[str, int] = {}
    for instance, keywords in assembly.keywords.items():
        for keyword in keywords:
            if not (keyword.name.endswith("SECTION") and "ELSET" in keyword.parameters):
                continue
            set_name = keyword.get("ELSET")
            element_ids = topology.element_sets.get(qualified_name(instance, set_name))
            if element_ids is None:
                raise keyword.error(f"the set {set_name} of this section is not defined.")
            rows = cells.rows(element_ids)
            rows = rows[rows != ABSENT]
            if not len(rows):
                continue
            material = (instance, keyword.get("MATERIAL") or set_name)
            material_rows[rows] = materials.setdefault(material, len(materials))
            is_layered[rows] = "COMPOSITE" in keyword.parameters
            orientation_rows[rows] = ABSENT
            if name := keyword.get("ORIENTATION"):
                if qualified_name(instance, name) in definitions:
                    name = qualified_name(instance, name)
                orientation_rows[rows] = orientation_names.setdefault(name, len(orientation_names))
    orientations = [
        read_orientation(*definitions[name]) if name in definitions else Orientation(name)
        for name in orientation_names
    ]
    return Sections(material_rows, orientation_rows, is_layered, list(materials), orientations)
