"""What there is to say about the stress of a report, found by going through every frame."""

from collections.abc import Sequence

import numpy as np

from fepost_readers.abaqus.rpt import directions
from fepost_readers.abaqus.rpt.fit import refuse_lone_faces
from fepost_readers.abaqus.rpt.sheets import ReportHost
from fepost_readers.abaqus.rpt.stress import FrameStress
from fepost_readers.abaqus.rpt.tables import Table, is_transformed
from fepost_readers.source import Array, Source

CUT = "the report is cut short: this last table lacks {} and the blank line that closes it."
TRANSFORMED = (
    "The report's values are transformed to a coordinate system that it does not define, but are "
    "read as if they were not. Write it again with Result > Options > Transformation at Default."
)


class Findings:
    def __init__(self, host: ReportHost) -> None:
        self.host = host
        self.unsure, self.from_centroid, self.unlisted = np.zeros((3, len(host.kinds)), dtype=bool)
        self.conflict: int | None = None

    def add(self, stress: FrameStress, by_node: bool, open_table: Table | None) -> None:
        host = self.host
        refuse_lone_faces(host, stress.listed)
        if by_node:
            covered = self._whole_cells(~np.isnan(stress.at_nodes()[:, 0])[host.slot_nodes])
        else:
            faces = (False, True) if host.is_shell.any() else (False,)
            given = [~np.isnan(stress.at_element_nodes(bottom)).all(axis=1) for bottom in faces]
            covered = self._whole_cells(np.logical_and.reduce(given))
        unlisted = ~(covered | host.is_line | host.is_unread | stress.layout.unknown)
        if open_table and unlisted.any():
            raise host.file.error(open_table.start, CUT.format(host.elements(unlisted)))
        self.unlisted |= unlisted
        self.unsure |= stress.unsure
        self.from_centroid |= stress.from_centroid
        self.conflict = self.conflict or stress.conflict

    def _whole_cells(self, given: Array) -> Array:
        return np.asarray(np.logical_and.reduceat(given, self.host.slots[:-1]))

    def note_values(self, source: Source) -> None:
        host = self.host
        if self.unsure.any():
            source.doubts.append(
                f"The stress of {host.elements(self.unsure)} is in local axes that the deck does "
                "not settle, so its directions may be wrong. Report it at integration points, and "
                "give the section a rectangular or cylindrical orientation; or read the .odb file."
            )
        if self.from_centroid.any():
            source.doubts.append(
                f"The stress of {host.elements(self.from_centroid)} is that of the centroid, which "
                "understates it at the surface. Report it at the position Element Nodal."
            )
        if self.conflict is not None:
            cause = (
                "another row gives the same place another stress, and the larger von Mises stress "
                "is used. Report at the position Element Nodal, and turn off Append to file."
            )
            source.doubts.append(str(host.file.error(self.conflict, cause)))
        if self.unlisted.any():
            source.warnings.append(f"The report lacks stress for {host.elements(self.unlisted)}.")


def note_model(source: Source, host: ReportHost, unknown_points: Array) -> None:
    if host.facts is None:
        source.doubts.append(
            "The mesh is not that of a deck, so instances and orientations are not known: the "
            "stress is read as if there were none. Give the .inp file as mesh (--mesh)."
        )
    elif host.facts.has_large_rotations and directions.local_cells(host).any():
        source.warnings.append(
            "With NLGEOM, local axes turn with the material. Stress in such axes is given in the "
            "directions of the undeformed mesh."
        )
    for cells, what in [
        (host.is_unread, "is not read: continuum shells and layered solids have section points"),
        (
            host.layered & host.is_shell,
            "is read only on the outer faces of its layers, in the axes of the section",
        ),
        (
            unknown_points,
            "is at unknown integration points: report it as Element Nodal",
        ),
    ]:
        if cells.any():
            source.doubts.append(f"The stress of {host.elements(cells)} {what}.")


def note_tables(source: Source, tables: Sequence[Table], transformed: bool) -> None:
    if transformed or any(is_transformed(name) for table in tables for name in table.names):
        source.doubts.append(TRANSFORMED)
    if any(table.frame.is_harmonic for table in tables):
        source.doubts.append(
            "Steady-state dynamics has complex stress. The report holds one form of it, such as "
            "the real part, which can be far below the amplitude."
        )
