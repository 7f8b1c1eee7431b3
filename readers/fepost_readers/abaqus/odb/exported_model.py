"""Join the instances of an export into one mesh."""

import numpy as np

from fepost_readers.abaqus.model import AbaqusModel, RawElements
from fepost_readers.abaqus.odb.archive import Archive
from fepost_readers.deck.blocks import assign_materials, concatenate_ids
from fepost_readers.deck.sets import qualified_name
from fepost_readers.instances import instance_offsets
from fepost_readers.numbering import ABSENT, Numbering
from fepost_readers.source import Array, SolverMaterial

_ID, _MATERIAL, _FIRST_NODE = range(3)  # columns of a table of elements


class OdbModel(AbaqusModel):
    """The model of an export. Instances without elements are left out."""

    node_offsets: dict[str, int]  # what each instance adds to its ids
    element_offsets: dict[str, int]
    is_oriented: Array  # for each cell

    def __init__(self, archive: Archive, warnings: list[str]) -> None:
        self.archive = archive
        manifest = archive.manifest
        instances = {entry["name"]: entry for entry in manifest["instances"] if entry["elements"]}
        node_ids = {name: archive.ids(entry["nodes"]) for name, entry in instances.items()}
        tables = {  # pairs of an element type and its table, by instance
            name: [(element_type, archive.ids(table)) for element_type, table in entry["elements"]]
            for name, entry in instances.items()
        }
        element_ids = {
            name: concatenate_ids(table[:, _ID] for _, table in tables[name]) for name in tables
        }
        self.node_offsets = instance_offsets(node_ids, "node", warnings)
        self.element_offsets = instance_offsets(element_ids, "element", warnings)
        groups = [
            RawElements(
                element_type,
                table[:, _ID] + self.element_offsets[name],
                table[:, _FIRST_NODE:] + self.node_offsets[name],
            )
            for name in tables
            for element_type, table in tables[name]
        ]
        ids = concatenate_ids(node_ids[name] + self.node_offsets[name] for name in instances)
        points = [archive.array(entry["points"]) for entry in instances.values()]
        super().__init__(ids, np.vstack([np.zeros((0, 3)), *points]).reshape(len(ids), 3), groups)
        self.unsupported_counts.update(manifest["assembly_elements"])
        self.mesh.node_sets = self._read_sets("node_sets", self.node_offsets, self.nodes)
        self.mesh.cell_sets = self._read_sets("element_sets", self.element_offsets, self.cells)

        # Each section of each instance is a material of its own, since stress also jumps where the
        # thickness does.
        material_rows = np.full(self.cell_count, ABSENT)
        self.is_oriented = np.zeros(self.cell_count, dtype=bool)
        for name, entry in instances.items():
            instance_materials = len(self.mesh.materials) + np.arange(len(entry["materials"]))
            self.mesh.materials += [SolverMaterial(*material) for material in entry["materials"]]
            for _, table in tables[name]:
                cells = self.cells.rows(table[:, _ID] + self.element_offsets[name])
                is_cell = cells != ABSENT
                material_rows[cells[is_cell]] = instance_materials[table[is_cell, _MATERIAL]]
            self.is_oriented[self.read_cells(name, entry["oriented"])] = True
        assign_materials(self.mesh.blocks, material_rows)

    def read_cells(self, instance: str, array_name: str) -> Array:
        """Read an array of an instance's element ids, and return the rows of their cells."""
        return self.cells.known_rows(self.archive.ids(array_name) + self.element_offsets[instance])

    def _read_sets(
        self, key: str, offsets: dict[str, int], numbering: Numbering
    ) -> dict[str, Array]:
        """Return the rows in each set. The sets of an instance are named INSTANCE.SET."""
        sets: dict[str, list[Array]] = {}
        for owner, name, instance, array_name in self.archive.manifest[key]:
            if instance in offsets:
                ids = self.archive.ids(array_name) + offsets[instance]
                sets.setdefault(qualified_name(owner, name), []).append(ids)
        return numbering.set_rows({name: np.concatenate(parts) for name, parts in sets.items()})
