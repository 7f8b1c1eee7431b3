import json as json_module
from typing import Any

from fepost.cli.options import Components, FieldName, Json, MeshFile, Result
from fepost.cli.terminal import say, show_table, warn

_MOST_FRAMES = 40


def _counts(counts: dict[str, int]) -> str:
    return ", ".join(f"{name} ({count:,})" for name, count in counts.items()) or "none"


def _frame_row(frame: dict[str, Any]) -> list[Any]:
    value = "" if frame["value"] is None else f"{frame['value']:g}{' (mode)' * frame['is_mode']}"
    return [frame["frame"], frame["step"], frame["increment"], value, ", ".join(frame["fields"])]


def _show(facts: dict[str, Any]) -> None:
    spans = zip("xyz", *facts["bounds"], strict=True)
    is_unsaid = facts["analysis"] == "plane"
    fields = (
        f"{name} ({f['solver_name']}, by {f['location']})" for name, f in facts["fields"].items()
    )
    lines = {
        "Format": facts["format"],
        "Analysis": "2D, of a kind that the file does not say" if is_unsaid else facts["analysis"],
        "Units": facts["units"] or "not stated",
        "Nodes": f"{facts['nodes']:,}",
        "Elements": _counts(facts["cells"]),
        "Extent": ", ".join(f"{axis} {low:.6g} to {high:.6g}" for axis, low, high in spans),
        "Fields": ", ".join(fields) or "none",
        "Node sets": _counts(facts["node_sets"]),
        "Element sets": _counts(facts["element_sets"]),
    }
    for label, text in lines.items():
        say(f"{label:<14}{text}")
    rows = [_frame_row(frame) for frame in facts["frames"]]
    if len(rows) > _MOST_FRAMES:
        rows[_MOST_FRAMES - 10 : -10] = [["..."]]
    say("")
    show_table(["Frame", "Step", "Increment", "Time or frequency", "Fields"], rows, right=range(4))
    warn(facts["warnings"])


def info(
    result: Result,
    field: FieldName = None,
    components: Components = None,
    mesh: MeshFile = None,
    json: Json = False,
) -> None:
    """Show a result's mesh, frames, fields and sets."""
    from fepost.model.info import overview
    from fepost.model.reading import read_source

    facts = overview(read_source(result, field, components, mesh))
    if json:
        print(json_module.dumps(facts, indent=2))
    else:
        _show(facts)
