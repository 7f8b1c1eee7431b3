from pathlib import Path
from typing import Annotated

from typer import Argument

from fepost.cli.options import Json, Memory, NoReport, Out, Scheduler, Threads
from fepost.cli.verdicts import run_and_show


def run(
    job: Annotated[Path, Argument(help="A job file in TOML.", show_default=False)],
    out: Out = None,
    json: Json = False,
    no_report: NoReport = False,
    threads: Threads = None,
    memory: Memory = None,
    scheduler: Scheduler = None,
) -> None:
    """Run a job file. Results go to JOB-fatigue beside it."""
    folder = out or job.parent / f"{job.stem}-fatigue"
    run_and_show(job, folder, json, no_report, threads=threads, memory=memory, scheduler=scheduler)
