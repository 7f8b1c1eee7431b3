"""One case of a sweep, as a task for this process or for a worker."""

import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from fepost.core.atomic import OutputError
from fepost.core.memory import budget
from fepost.job.files import LoadedJob
from fepost.results.data import ResultData
from fepost.runner.resumable import Runs
from fepost_readers.errors import InputError

_BULKY = ("hotspots", "section", "loop", "kappa", "history")
_MOST_NODES_KEPT = 50_000  # by a worker or under a limit: a larger worst case is computed again


class Attempt(NamedTuple):
    record: dict[str, Any] | None  # None if the caller has it already
    results: ResultData | None = None
    key: str = ""  # the fingerprint, if there is a use for one
    files: dict[Path, str] = {}  # noqa: RUF012  # with their checksums


def _brief(summary: dict[str, Any]) -> dict[str, Any]:
    records = {
        name: {key: value for key, value in record.items() if key not in _BULKY}
        for name, record in summary["assessments"].items()
    }
    return {"assessments": records} | {
        k: summary[k] for k in ("specimen", "warnings") if k in summary
    }


def _failure(error: Exception) -> Attempt:
    return Attempt({"error": " ".join(str(error).split()) or type(error).__name__})


@dataclass(frozen=True)
class Attempts:
    runs: Runs | None  # None on a worker, which writes nothing
    known: frozenset[str]  # the fingerprints of finished cases
    for_report: bool

    def _attempt(self, loaded: LoadedJob) -> Attempt:
        runs, key, checksums = self.runs or Runs(for_report=self.for_report), "", {}
        run = None if loaded.job.specimen else runs.prepared(loaded)
        if runs.folder or not self.runs:
            files = run.data_files() if run else loaded.named_files()
            key, checksums = (
                runs.fingerprint(loaded, files),
                {f: runs.checksums.of(f) for f in files},
            )
        if key in self.known:
            return Attempt(None, None, key, checksums)
        results = runs.computed(loaded, run or runs.prepared(loaded))
        has_room = self.runs is not None and math.isinf(budget().limit)
        is_kept = has_room or len(results.points) <= _MOST_NODES_KEPT
        return Attempt(_brief(results.summary), results if is_kept else None, key, checksums)

    def __call__(self, loaded: LoadedJob | InputError) -> Attempt:
        try:
            return _failure(loaded) if isinstance(loaded, InputError) else self._attempt(loaded)
        except OutputError:
            raise
        except (InputError, ArithmeticError, MemoryError, RuntimeError) as error:
            return _failure(error)
