"""`fepost run`: run a job file."""

from pathlib import Path
from typing import Annotated

from typer import Argument

from fepost.cli.options import AsJson, Memory, NoReport, OutFolder, Scheduler, Threads
from fepost.cli.summary import run_and_show


def run(
    job: Annotated[
        Path,
        Argument(
            help="A TOML job file. `fepost init` writes one to start from.", show_default=False
        ),
    ],
    out: OutFolder = None,
    as_json: AsJson = False,
    no_report: NoReport = False,
    threads: Threads = None,
    memory: Memory = None,
    scheduler: Scheduler = None,
) -> None:
    """Run a job file, with any number of loads and criteria.

    For part.toml, the results go by default to the folder part-fatigue beside it. If a run is
    interrupted, the same command resumes it.
    """
    folder = out or job.parent / f"{job.stem}-fatigue"
    run_and_show(
        job, folder, as_json, no_report, threads=threads, memory=memory, scheduler=scheduler
    )
