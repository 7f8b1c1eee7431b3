"""A field report on the mesh of its deck."""

import re
from collections.abc import Sequence
from functools import partial
from pathlib import Path

import numpy as np

from fepost_readers.abaqus.rpt import directions, notes, others
from fepost_readers.abaqus.rpt.annotated import Annotated
from fepost_readers.abaqus.rpt.separated import is_separated, separated_tables
from fepost_readers.abaqus.rpt.sheets import (
    DISPLACEMENT,
    SELECT,
    STRESS,
    Listed,
    ReportHost,
    has_stress_column,
    listed_stress,
)
from fepost_readers.abaqus.rpt.stress import FrameStress, scheme
from fepost_readers.abaqus.rpt.tables import FrameName, Table
from fepost_readers.deck.element_types import is_reduced
from fepost_readers.deck.keywords import beside
from fepost_readers.deck.listing.points import PointLayout, count_points, fewest_points
from fepost_readers.deck.reader import open_inp
from fepost_readers.errors import InputError
from fepost_readers.snapshot import Snapshot
from fepost_readers.source import Array, Field, Frame, ReadOptions, Source

Frames = dict[FrameName, list[Table]]
_HEAD = re.compile(rb"[\s*]*field output report", re.I)


def is_report(file: Snapshot) -> bool:
    """Whether a file of another name begins like one."""
    return is_separated(file) or bool(_HEAD.match(file.read(file.start, 1024).tobytes()))


def read_tables(file: Snapshot) -> tuple[list[Table], bool]:
    """Also whether the report speaks of a coordinate system."""
    if is_separated(file):
        tables, transformed = separated_tables(file), False
    else:
        report = Annotated(file)
        tables, transformed = report.tables, report.is_transformed
    if not tables:
        raise InputError(f"{file.path}: the file has no table of a field output report. {SELECT}")
    invariants = [table for table in tables if has_stress_column(table)]
    if invariants and not any(table.has(*STRESS) for table in tables):
        cause = f"this table has {', '.join(invariants[0].names[:6])}, but no stress components."
        raise file.error(invariants[0].start, f"{cause} {SELECT}")
    return tables, transformed


def open_rpt(path: Path, options: ReadOptions) -> Source:
    return read_report(Snapshot(path), options)


def read_report(file: Snapshot, options: ReadOptions) -> Source:
    tables, transformed = read_tables(file)
    base, files = (options.mesh, []) if options.mesh else _deck_beside(file.path)
    host = ReportHost(file, base)
    _refuse_other_assembly(host, tables)
    frames: Frames = {}
    for table in tables:
        frames.setdefault(table.frame, []).append(table)
    layout, findings, stresses = _survey(host, frames, np.zeros(len(host.kinds), dtype=np.int64))
    source = host.source("Abaqus field report", SELECT)
    source.companions += files
    source.mesh.integration_points = layout.integration_points()
    steps = {step: k for k, step in enumerate(dict.fromkeys(n.step for n in frames), start=1)}
    for name, run in frames.items():
        fields = stresses.get(name, {}) | _other_fields(host, run)
        frame = Frame(name.value, steps[name.step], name.increment, fields, name.is_mode)
        source.frames.append(frame)
    findings.note_values(source)
    notes.note_model(source, host, layout.unknown)
    notes.note_tables(source, tables, transformed)
    return source


def _deck_beside(path: Path) -> tuple[Source, list[Path]]:
    if (deck := beside(path, ".inp")) is None:
        raise InputError(
            f"{path}: a report has no mesh. Give the job's .inp file as mesh (--mesh), or keep it "
            f"beside the report as {path.stem}.inp."
        )
    base = open_inp(deck, ReadOptions())
    return base, [deck, *base.companions]


def _refuse_other_assembly(host: ReportHost, tables: Sequence[Table]) -> None:
    """Without instances in the mesh, the numbers of several could not be told apart."""
    if host.facts and len(host.facts.instances) > 1:
        return
    stressed = [table for table in tables if table.has(*STRESS)]
    names = [table.owner.partition(".")[0].upper() for table in stressed]
    for table, name in zip(stressed, names, strict=True):
        if name != names[0]:
            cause = f"the report has the instances {names[0]} and {name}, but the mesh has none."
            raise host.file.error(
                table.start, f"{cause} Give the .inp file that defines them as mesh."
            )


def _survey(
    host: ReportHost, frames: Frames, counts: Array
) -> tuple[PointLayout, notes.Findings, dict[FrameName, dict[str, Field]]]:
    """The integration points, what there is to say, and the stress fields of each frame.

    All frames share one layout, so they are read again if a later one adds points to ``counts``.
    """
    layout, findings = PointLayout(host, counts, scheme), notes.Findings(host)
    fields: dict[FrameName, dict[str, Field]] = {}
    is_outgrown = False
    for name, tables in frames.items():
        listed = list(listed_stress(host, tables))
        if ((own := _point_counts(host, listed)) > counts).any():
            counts, is_outgrown = np.maximum(counts, own), bool(fields)
            layout = PointLayout(host, counts, scheme)
        if listed and not is_outgrown:
            fields[name] = _stress_fields(FrameStress(host, layout, listed), tables, findings)
        del listed  # before the next frame is read
    return _survey(host, frames, counts) if is_outgrown else (layout, findings, fields)


def _point_counts(host: ReportHost, listed: list[Listed]) -> Array:
    fewest = fewest_points(host, [b.type for b in host.mesh.blocks], host.of_type(is_reduced))
    counts = np.zeros(len(fewest), dtype=np.int64)
    for each in listed:
        if each.table.position == "integration-point":
            np.maximum(counts, count_points(host, each.rows, each.targets, fewest), out=counts)
    return counts


def _stress_fields(
    stress: FrameStress, tables: list[Table], findings: notes.Findings
) -> dict[str, Field]:
    host, layout = stress.host, stress.layout
    positions = {each.table.position for each in stress.listed}
    open_table = next((table for table in tables if table.is_open and table.has(*STRESS)), None)
    is_plain = not (directions.local_cells(host) | host.is_unread).any()
    by_node = positions == {"node"} and is_plain
    findings.add(stress, by_node, open_table)

    def again() -> FrameStress:
        return FrameStress(host, layout, list(listed_stress(host, tables)))

    if by_node:
        return {"stress": Field("node", "S", lambda: again().at_nodes())}
    fields = {"stress": Field("element-node", "S", lambda: again().at_element_nodes(False))}
    if host.is_shell.any():
        fields["stress_bottom"] = Field("element-node", "S", lambda: again().at_element_nodes(True))
    if "integration-point" in positions and layout.counts.any():
        fields["stress_points"] = Field("integration-point", "S", lambda: again().at_points())
    return fields


def _other_fields(host: ReportHost, tables: list[Table]) -> dict[str, Field]:
    fields = {}
    if moved := [each for each in tables if each.position == "node" and each.has(*DISPLACEMENT)]:
        fields["displacement"] = Field("node", "U", partial(others.displacement, host, moved))
        for table in moved:
            if (
                table.is_open
                and (lost := np.isnan(fields["displacement"].load()).all(axis=1)).any()
            ):
                node = host.mesh.node_ids[lost.argmax()]
                raise host.file.error(table.start, notes.CUT.format(f"node {node}"))
    if yielded := [table for table in tables if table.has("PEEQ")]:
        load = partial(others.largest_plastic_strain, host, yielded)
        fields["equivalent_plastic_strain"] = Field("cell", "PEEQ", load)
    return fields
