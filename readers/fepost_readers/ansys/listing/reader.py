"""Open a listing or a Workbench export, together with the mesh that belongs to it."""

from functools import partial
from pathlib import Path

from fepost_readers.abaqus.rpt.reader import is_report, read_report
from fepost_readers.ansys.cdb.reader import open_cdb
from fepost_readers.ansys.listing import printed
from fepost_readers.ansys.listing.export_table import HEADER_SEARCH_LENGTH, is_export
from fepost_readers.ansys.listing.printed_tables import TableScanner
from fepost_readers.ansys.listing.workbench import read_workbench
from fepost_readers.errors import InputError
from fepost_readers.snapshot import Snapshot
from fepost_readers.source import ReadOptions, Source
from fepost_readers.text import decode

_EXCEL_SIGNATURES = (b"\xd0\xcf\x11\xe0", b"PK\x03\x04")


def open_listing(path: Path, options: ReadOptions) -> Source:
    """Recognise the format of a text file by its content, and read it.

    Abaqus field reports are recognised here too, because they share the suffixes of plain text.
    """
    file = Snapshot(path)
    head = file.read(file.start, HEADER_SEARCH_LENGTH).tobytes()
    if head.startswith(_EXCEL_SIGNATURES):
        raise InputError(f"{path}: this is an Excel workbook. Save it as tab-separated text.")
    if is_report(file):
        return read_report(file, options)
    if is_export(decode(head)):
        source = read_workbench(path, partial(_open_mesh, path, options))
    else:
        source = _read_printed(file, options)
    source.warnings = list(dict.fromkeys(source.warnings))
    source.doubts = list(dict.fromkeys(source.doubts))
    return source


def _read_printed(file: Snapshot, options: ReadOptions) -> Source:
    tables = TableScanner(file).scan()
    if not tables:
        raise InputError(
            f"{file.path}: this is neither an ANSYS listing of PRNSOL or PRESOL, nor a Workbench "
            "export (with a column Node Number), nor an Abaqus field report (whose first column "
            "is ODB Name). Open the solver's result file instead."
        )
    tables = printed.usable_tables(file, tables)
    source = _open_mesh(file.path, options)
    printed.add_frames(file, tables, source)
    return source


def _open_mesh(path: Path, options: ReadOptions, shared_stem: str = "") -> Source:
    """Return a source with the listing's mesh, and as yet no frames.

    The mesh is the one that the user gave, or else that of an archive beside the listing.
    """
    mesh_source = options.mesh
    companions = []
    if mesh_source is None:
        companions.append(_find_archive(path, shared_stem))
        mesh_source = open_cdb(companions[0], ReadOptions())
    return Source(
        "ANSYS listing",
        mesh_source.mesh,
        frames=[],
        request=printed.REQUEST,
        # The warnings of a result file concern its own values, which are not used.
        warnings=[] if mesh_source.frames else list(mesh_source.warnings),
        doubts=list(mesh_source.doubts),
        companions=companions,
        units=mesh_source.units,
    )


def _find_archive(path: Path, shared_stem: str) -> Path:
    """Return the .cdb file with the listing's stem, or with the stem of an export's files."""
    archives = sorted(each for each in path.parent.iterdir() if each.suffix.lower() == ".cdb")
    for stem in (path.stem.lower(), shared_stem):
        for archive in archives:
            if archive.stem.lower() == stem:
                return archive
    raise InputError(
        f"{path}: a listing has no mesh. Give its .cdb or .rst file as mesh (--mesh), or save the "
        f"mesh beside it as {shared_stem or path.stem}.cdb."
    )
