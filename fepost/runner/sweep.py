"""Run the cases of a sweep. One that fails is recorded, and the others go on."""

import json
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path
from typing import Any

from fepost.core.diagnostics import VERDICTS, Diagnostic, decide_verdict, doubt
from fepost.core.progress import Notice, Progress
from fepost.execution import workers
from fepost.execution.checkpoint import Checkpoint
from fepost.job.files import LoadedJob, load_job
from fepost.results.data import ResultData
from fepost.results.verdicts import least, worst_verdict
from fepost.runner.resumable import Runs, other_file
from fepost.runner.sweep_case import Attempt, Attempts
from fepost.runner.sweep_grid import cases, swept
from fepost_readers.errors import InputError


def _plain(values: dict[str, Any]) -> dict[str, Any]:
    """JSON has no infinity, so that is text."""
    return dict(
        json.loads(json.dumps(values, default=str), parse_constant=lambda name: str(float(name)))
    )


def _severity(record: dict[str, Any]) -> tuple[float, ...]:
    records = record["assessments"].values()
    ends = (least(records, key) for key in ("safety_factor", "min_life", "strength"))
    return VERDICTS.index(worst_verdict(records)), *(-each for each in ends)


def _numbers(numbers: list[int]) -> str:
    listed = ", ".join(map(str, numbers[:8])) + ", ..." * (len(numbers) > 8)
    return f"case{'s' * (len(numbers) > 1)} {listed}"


def _warnings(records: list[dict[str, Any]]) -> list[str]:
    found: dict[str, list[int]] = {}
    for number, record in enumerate(records, start=1):
        for text in [f"no result: {record['error']}"] if "error" in record else record["warnings"]:
            found.setdefault(text, []).append(number)
    return [f"{_numbers(numbers)}: {text}" for text, numbers in found.items()]


def _decide_over_all_cases(
    summary: dict[str, Any], cases: list[dict[str, Any]], shown: int
) -> None:
    """Give each assessment the verdict of the whole sweep, whose worst case may not be shown."""
    failures = [doubt("sweep.no-result", case["error"]) for case in cases if "error" in case]
    for name, shown_record in summary["assessments"].items():
        records = {
            number: case["assessments"][name]
            for number, case in enumerate(cases, start=1)
            if name in case.get("assessments", {})
        }
        worst = worst_verdict(records.values())
        numbers = _numbers([number for number in records if records[number]["verdict"] == worst])
        finding = Diagnostic(
            "sweep.worst-case",
            f"{name} is {worst} in {numbers}. Its figures are those of case {shown + 1}.",
            is_doubt=worst != "safe",
        )
        if worst != shown_record["verdict"]:
            summary["warnings"].append(str(finding))
        lowest = least(records.values(), "safety_factor")
        shown_record["verdict"] = decide_verdict(lowest, [finding, *failures])


def _loaded(keys: dict[str, Any], path: Path | None) -> LoadedJob | InputError:
    try:
        loaded = load_job(keys, path)
    except InputError as error:
        return error
    if any(each.title.casefold() == "sweep" for each in loaded.job.assess):
        return InputError("an assessment cannot be named sweep, as the sweep's picture is.")
    return loaded


class _Sweep:
    def __init__(self, keys: dict[str, Any], path: Path | None, runs: Runs) -> None:
        self.lists, self._path, self._runs = swept(keys["sweep"]), path, runs
        self.values, self._jobs = zip(*cases(keys, self.lists), strict=True)
        self._checkpoint = runs.folder and Checkpoint(runs.folder, "cases")
        entries = (
            {n: self._checkpoint.load(n) for n in self._checkpoint.names()}
            if self._checkpoint
            else {}
        )
        self._saved = {name: entry[0] for name, entry in entries.items() if entry}

    def job(self, index: int) -> LoadedJob | InputError:
        return _loaded(self._jobs[index], self._path)

    def _checked(self, index: int, attempt: Attempt) -> None:
        """That a worker has read the client's files, and that no output would replace one."""
        if attempt.key and not isinstance(loaded := self.job(index), InputError):
            self._runs.admit(loaded, list(attempt.files))
            for path, checksum in attempt.files.items():
                if self._runs.checksums.of(path) != checksum:
                    raise other_file(path)

    def _keep(self, attempt: Attempt) -> None:
        """Its record takes the place of its chunks."""
        if self._checkpoint and self._runs.folder and attempt.key and attempt.record:
            self._checkpoint.save(attempt.key, attempt.record, [])
            Checkpoint(self._runs.folder, attempt.key).discard()

    def attempts(
        self, progress: Progress
    ) -> Iterator[tuple[int, dict[str, Any], ResultData | None]]:
        """Each case's index and record as it finishes, with its results if they are at hand."""
        crew, total, is_told = workers.current(), len(self._jobs), False
        task = Attempts(
            None if crew.is_remote else self._runs, frozenset(self._saved), self._runs.for_report
        )
        progress("Sweeping", 0, total)
        with closing(crew.finished(task, map(self.job, range(total)))) as finished:
            for count, (index, attempt) in enumerate(finished, start=1):
                self._checked(index, attempt)
                if attempt.record is None and not is_told:
                    is_told = True
                    progress(Notice("Resuming the sweep from its finished cases"), 1, 1)
                self._keep(attempt)
                yield index, attempt.record or self._saved[attempt.key], attempt.results
                progress("Sweeping", count, total)


def run_sweep(
    keys: dict[str, Any], path: Path | None, runs: Runs, progress: Progress
) -> ResultData:
    """The results of the worst case, whose summary also has a record of every case."""
    sweep = _Sweep(keys, path, runs)
    records: list[dict[str, Any]] = [{"values": _plain(values)} for values in sweep.values]
    worst: tuple[Any, int, ResultData | None] | None = None
    for index, record, results in sweep.attempts(progress):
        records[index] |= record
        if "error" not in record and (not worst or (_severity(record), -index) > worst[0]):
            worst = (_severity(record), -index), index, results
        del results
    if worst is None:
        raise InputError(f"every case of the sweep fails. The first: {records[0]['error']}")
    _, index, results = worst
    if isinstance(loaded := sweep.job(index), InputError):
        raise loaded
    results = results or runs.results(loaded, progress)
    summary = results.summary
    summary["warnings"] = _warnings(records)
    _decide_over_all_cases(summary, records, index)
    summary["sweep"] = {"keys": list(sweep.lists), "worst_case": index + 1, "cases": records}
    return results
