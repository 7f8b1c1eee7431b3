"""Readers of CalculiX results: the .frd file (`frd`) and the printed .dat file (`dat`)."""

from fepost_readers.lazy import deferred
from fepost_readers.source import Reader

FRD = Reader("CalculiX results, text or binary", (".frd",), deferred("calculix.frd:open_frd"))
DAT = Reader(
    "CalculiX listings of integration points",
    (".dat",),
    deferred("calculix.dat:open_dat"),
    options=("mesh",),
)
