"""The command line. Each command has its own module, and imports the heavy parts when it runs."""

import sys
from typing import Annotated

import typer

import fepost
from fepost.cli import (
    assess,
    calibrate,
    demo,
    import_,
    info,
    init,
    listing,
    run,
    schema,
    validate,
    view,
)
from fepost.cli.terminal import say
from fepost.core.version import VERSION

app = typer.Typer(add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)


@app.callback(invoke_without_command=True)
def _overview(
    context: typer.Context,
    version: Annotated[bool, typer.Option("--version", help="Show the version.")] = False,
) -> None:
    """Multiaxial fatigue maps from finite-element results. Try: fepost demo"""
    if version or context.invoked_subcommand is None:
        say(f"fepost {VERSION}" if version else context.get_help())
        raise typer.Exit


app.command("demo")(demo.demo)
app.command("info")(info.info)
app.command("import")(import_.import_result)
app.command("assess")(assess.assess)
app.command("init")(init.init)
app.command("run")(run.run)
app.command("view")(view.view)
app.command("calibrate")(calibrate.calibrate)
app.command("validate")(validate.validate)
app.command("list")(listing.list_names)
app.command("schema")(schema.schema)


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")  # a name that the console cannot show
    try:
        app(prog_name="fepost")
    except fepost.InputError as error:
        say(f"Error: {error}", style="red", aside=True)
        sys.exit(2)
