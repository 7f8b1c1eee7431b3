"""Readers of Abaqus results: .fil files, output databases (.odb) and field reports (.rpt).

The readers `fil` and `odb` share the modules of this folder. Each builds an `AbaqusModel` and reads
variables as `Output`. `survey` checks the stress of all frames, and `fields` turns output into
fields. A report has no mesh of its own, so `rpt` builds on `fepost_readers.deck.listing` instead.
"""

from fepost_readers.lazy import deferred
from fepost_readers.source import Reader

FIL = Reader(
    "Abaqus results, text or binary", (".fil",), deferred("abaqus.fil.reader:open_fil"), options=()
)
ODB = Reader(
    "Abaqus output databases, through an export by Abaqus",
    (".odb", ".odb.npz"),
    deferred("abaqus.odb.reader:open_odb"),
    options=(),
)
INP = Reader(
    "Abaqus and CalculiX decks: a mesh for listings",
    (".inp",),
    deferred("deck.reader:open_inp"),
    options=(),
)
RPT = Reader(
    "Abaqus field reports", (".rpt",), deferred("abaqus.rpt.reader:open_rpt"), options=("mesh",)
)
