import sys
from pathlib import Path
from typing import Annotated, Any

from typer import Argument

from fepost.cli.options import Json, NoReport, Out, Scheduler
from fepost.cli.terminal import progress_bar, say, show_table, warn


def _row(name: str, constant: dict[str, Any]) -> list[str]:
    error = constant["standard_error"]
    status = "" if constant["status"] == "fitted" else constant["status"]
    return [name, f"{constant['value']:.6g}", "-" if error is None else f"{error:.3g}", status]


def calibrate(
    fit: Annotated[Path, Argument(help="A fit file in TOML.", show_default=False)],
    out: Out = None,
    json: Json = False,
    no_report: NoReport = False,
    scheduler: Scheduler = None,
) -> None:
    """Fit a material's constants to tests. Results go to FIT-fit beside the fit file."""
    from fepost import calibration
    from fepost.execution.workers import working
    from fepost.results.writer import summary_text

    out = out or fit.parent / f"{fit.stem}-fit"
    with progress_bar() as progress, working(scheduler, progress):
        summary = calibration.calibrate(fit, out, report=not no_report).summary
    if json:
        sys.stdout.write(summary_text(summary))
    else:
        rows = [_row(*each) for each in summary["constants"].items()]
        show_table(["Constant", "Value", "Standard error", ""], rows, right=(1, 2))
        say(f"\n{summary['quality']}\nResults are in {out}")
    warn(summary["warnings"])
