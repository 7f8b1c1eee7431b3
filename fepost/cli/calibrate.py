"""`fepost calibrate`: fit material constants, and show them."""

import sys
from pathlib import Path
from typing import Annotated, Any

from typer import Argument

from fepost.cli.options import AsJson, NoReport, OutFolder, Scheduler
from fepost.cli.terminal import progress_bar, say, show_table, warn


def _constant_row(name: str, constant: dict[str, Any]) -> list[str]:
    error = constant["standard_error"]
    status = "" if constant["status"] == "fitted" else constant["status"]
    return [name, f"{constant['value']:.6g}", "-" if error is None else f"{error:.3g}", status]


def calibrate(
    fit: Annotated[
        Path,
        Argument(help="A TOML file that names the tests and the kind of fit.", show_default=False),
    ],
    out: OutFolder = None,
    as_json: AsJson = False,
    no_report: NoReport = False,
    scheduler: Scheduler = None,
) -> None:
    """Fit material constants to test data.

    The results include a material file that a job can use. For steel.toml, they go by default to
    the folder steel-fit beside it.
    """
    from fepost import calibration
    from fepost.execution.workers import using_scheduler
    from fepost.results.writer import summary_text

    out = out or fit.parent / f"{fit.stem}-fit"
    with progress_bar() as progress, using_scheduler(scheduler, progress):
        summary = calibration.calibrate(fit, out, report=not no_report).summary
    if as_json:
        sys.stdout.write(summary_text(summary))
    else:
        rows = [_constant_row(name, constant) for name, constant in summary["constants"].items()]
        show_table(["Constant", "Value", "Standard error", ""], rows, right_aligned=(1, 2))
        say(f"\n{summary['quality']}\nResults are in {out}")
    warn(summary["warnings"])
