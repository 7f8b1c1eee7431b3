"""Compute jobs for one folder of results: resumably, and here or on the current workers."""

import time
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass, field
from functools import cache, partial
from pathlib import Path

from fepost.core.progress import Progress, no_progress
from fepost.criteria.point_results import PointResults
from fepost.execution import workers
from fepost.execution.checkpoint import Checkpoint
from fepost.execution.fingerprint import Checksums, fingerprint, stamp, written_at
from fepost.job.files import LoadedJob
from fepost.pipeline.chunks import Chunk, ChunkRunner
from fepost.pipeline.pipeline import assess_job
from fepost.pipeline.prepared_job import PreparedJob
from fepost.pipeline.summary import result_data
from fepost.results.data import ResultData
from fepost_readers.errors import InputError

_OUR_EXPORT = ".odb.npz"  # which the run itself writes

Guard = Callable[[LoadedJob, list[Path]], None]
"""Is shown a job and the files that it reads, before anything is written."""


def other_file(path: Path) -> InputError:
    return workers.ClusterError(
        f"{path}: a worker finds another file under this name. The workers need the same files at"
        " the same paths."
    )


@dataclass
class _Remote:
    """The task of a worker, which opens the model itself when its first chunk arrives."""

    loaded: LoadedJob
    files: dict[Path, tuple[object, str]]  # the stamp and the checksum of each, at the client
    _run: PreparedJob | None = None

    def _open(self) -> PreparedJob:
        try:
            run = PreparedJob(self.loaded)
        except InputError as error:
            raise workers.ClusterError(f"on a worker, {error}") from None
        for path in {*self.files, *run.data_files()}:
            seen, checksum = self.files.get(path, (None, ""))
            if stamp(path) is None or (stamp(path) != seen and Checksums().of(path) != checksum):
                raise other_file(path)
        run.read_unit_stresses()
        return run

    def __call__(self, chunk: Chunk) -> PointResults:
        self._run = self._run or self._open()
        return self._run.evaluate_chunk(chunk)


def _whole(for_report: bool, loaded: LoadedJob) -> ResultData:
    return result_data(assess_job(PreparedJob(loaded), for_report=for_report))


@dataclass
class Runs:
    folder: Path | None = None
    guard: Guard | None = None
    for_report: bool = False
    inputs: dict[Path, None] = field(default_factory=dict)  # of all jobs so far
    checksums: Checksums = field(default_factory=Checksums)
    _started: int = field(default_factory=time.time_ns)

    def admit(self, loaded: LoadedJob, files: list[Path]) -> None:
        self.inputs |= dict.fromkeys([*loaded.inputs, *files])
        if self.folder:
            self.checksums.of_all(loaded.inputs)  # now, as they may be edited during the run
        if self.guard:
            self.guard(loaded, [*loaded.inputs, *files])

    def prepared(self, loaded: LoadedJob) -> PreparedJob:
        run = PreparedJob(loaded, self.folder and self.folder / "solutions")
        self.admit(loaded, run.data_files())
        return run

    def fingerprint(self, loaded: LoadedJob, files: list[Path]) -> str:
        """A file that was written since the run began may not be the one that was read."""
        checksums = self.checksums.of_all(files)
        own = (path for path in files if not path.name.lower().endswith(_OUR_EXPORT))
        times = [each for path in own for each in written_at(path)]
        is_steady = not any(self._started < each <= time.time_ns() for each in times)
        return fingerprint(loaded.job, checksums, is_steady or object())

    def _chunks(self, loaded: LoadedJob, run: PreparedJob, key: Future[str]) -> ChunkRunner:
        folder, crew = self.folder, workers.current()
        checkpoint = None if folder is None else cache(lambda: Checkpoint(folder, key.result()))
        if not crew.is_remote:
            return ChunkRunner(run.evaluate_chunk, crew, checkpoint)
        key.result()
        files = {path: (stamp(path), self.checksums.of(path)) for path in run.data_files()}
        return ChunkRunner(_Remote(loaded, dict(files)), crew, checkpoint)

    def computed(
        self, loaded: LoadedJob, run: PreparedJob, progress: Progress = no_progress
    ) -> ResultData:
        if self.folder is None and not workers.current().is_remote:
            return result_data(assess_job(run, progress, for_report=self.for_report))
        pool = ThreadPoolExecutor(1)  # the checksums are taken while the frames are read
        key = pool.submit(self.fingerprint, loaded, run.data_files())
        pool.shutdown(wait=False)
        return result_data(
            assess_job(run, progress, self._chunks(loaded, run, key), self.for_report)
        )

    def results(self, loaded: LoadedJob, progress: Progress) -> ResultData:
        """A specimen goes to one worker as a whole, as its solve is most of the work."""
        if loaded.job.specimen and workers.current().is_remote:
            self.admit(loaded, loaded.named_files())
            (results,) = workers.current().map(partial(_whole, self.for_report), [loaded])
            return results
        run = self.prepared(loaded)
        progress("Reading the model", 1, 1)
        return self.computed(loaded, run, progress)
