"""Run a job or its sweep, then save and draw."""

import math
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any

from fepost.core.atomic import make_folder, protect, write_text
from fepost.core.memory import Budget, limited, parse_size
from fepost.core.progress import Progress, no_progress
from fepost.core.schema import error_context
from fepost.core.toml import as_typed, minding_code_page
from fepost.execution import checkpoint as checkpoint
from fepost.execution.threads import threads_at_most
from fepost.execution.workers import working
from fepost.job.files import JobLike, LoadedJob, job_keys, load_job
from fepost.results.data import ResultData
from fepost.results.results import Results
from fepost.results.writer import output_paths, set_aside, summary_text, write_numbers
from fepost.runner.resumable import Runs
from fepost.runner.sweep import run_sweep


def _draw(results: ResultData, folder: Path, progress: Progress, job_text: str) -> None:
    from fepost.view import draw_maps
    from fepost.view.report.run import write_run_report
    from fepost.view.sweeps import draw_sweep

    summary, before = results.summary, len(results.summary["warnings"])
    summary["warnings"] += draw_sweep(summary, folder) if "sweep" in summary else []
    summary["warnings"] += draw_maps(results, folder, partial(progress, "Drawing"))
    progress("Writing the report", 0, 1)
    summary["warnings"] += write_run_report(results, folder, job_text)
    progress("Writing the report", 1, 1)
    if len(summary["warnings"]) > before:
        write_text(folder / "summary.json", summary_text(summary))


def _guard(folder: Path | None, is_sweep: bool, loaded: LoadedJob, inputs: list[Path]) -> None:
    if folder is not None:
        protect(inputs, output_paths(folder, (a.title for a in loaded.job.assess), is_sweep))
        make_folder(folder)


def run(
    job: JobLike,
    out: str | PathLike[str] | None = None,
    *,
    report: bool = True,
    threads: int | None = None,
    progress: Progress | None = None,
    memory: str | float | None = None,
    scheduler: Any = None,
) -> Results:
    """Run a job, given as the path of its file or as a dict with the same keys.

    With ``out``, the results go to that folder: the numbers first, and then, with ``report``, the
    pictures and report.html. A run that was cut short goes on from the chunks that it left there.
    ``progress`` is called with a stage's name, the work done, and the total.

    ``memory`` is a limit such as ``"2GB"``. ``scheduler`` is a dask Client, or an address.
    """
    progress, folder = progress or no_progress, None if out is None else Path(out)
    budget = Budget(math.inf if memory is None else parse_size(memory), folder)
    with threads_at_most(threads), limited(budget):
        progress("Reading the model", 0, 1)
        keys, path = job_keys(job)
        job_text = as_typed(keys, path) if report and folder else ""
        runs = Runs(folder, partial(_guard, folder, "sweep" in keys), report and bool(folder))
        with working(scheduler, progress), minding_code_page(path), error_context(path):
            if "sweep" in keys:
                results = run_sweep(keys, path, runs, progress)
            else:
                results = runs.results(load_job(keys, path), progress)
    if folder is not None:
        progress("Saving", 0, 1)
        results.summary["inputs"] = runs.checksums.records(runs.inputs)
        results.summary["warnings"] += set_aside(folder, results.summary)
        write_numbers(results, folder)
        checkpoint.discard(folder)
        progress("Saving", 1, 1)
        if report:
            _draw(results, folder, progress, job_text)
    return Results(results.mesh, results.fields, results.summary, results.details)
