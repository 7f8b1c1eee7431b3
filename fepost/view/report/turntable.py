"""The data of the view that can be turned, and plotly.js, which draws it."""

import base64
import gzip
import json
from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np

from fepost.results.data import ResultData
from fepost.view.camera import upright
from fepost.view.hull import Shape
from fepost.view.scale import GREY
from fepost.view.shading import COLOURS, Shading, shading
from fepost_readers.source import Array


def _packed(data: bytes) -> str:
    return base64.b64encode(gzip.compress(data, 4, mtime=0)).decode()


def _array(values: Array, kind: str = "<f4") -> str:
    with np.errstate(over="ignore"):
        return base64.b64encode(np.ascontiguousarray(values, kind).tobytes()).decode()


@cache
def _library() -> str:
    from plotly.offline import get_plotlyjs

    return _packed(get_plotlyjs().encode())


def _css(colour: Array) -> str:
    return "#{:02x}{:02x}{:02x}".format(*colour)


def _stops(shades: Shading) -> list[tuple[float, str]]:
    """Every few colours, and both sides of each jump."""
    jumps = np.flatnonzero(np.abs(np.diff(shades.colours.astype(int), axis=0)).sum(axis=1) > 40)
    rows = np.unique([*range(0, COLOURS, 5), COLOURS - 1, *jumps, *jumps + 1])
    return [(row / (COLOURS - 1), _css(shades.colours[row])) for row in rows.tolist()]


def turntable(results: ResultData, shape: Shape, fields: Sequence[str]) -> dict[str, Any]:
    """The first field is shown first. Places count from the centre, for single precision."""
    hull, part = shape.hull, shape.part
    shades = [shading(results, part, name) for name in fields]
    dots = [shape.dots(each.values) for each in shades]
    nodes = np.unique(np.concatenate([hull.rows, *dots]))
    camera = upright(hull.points, shape.towards_eye(fields[0].rpartition(".")[0]), (900, 600))
    records = [results.summary["assessments"][name.rpartition(".")[0]] for name in fields]
    data = {
        "centre": camera.centre.tolist(),
        "eye": camera.axes[2].tolist(),
        "up": camera.axes[1].tolist(),
        "height": 600 / camera.zoom,
        "grey": _css(np.rint(255 * GREY).astype(int)),
        "points": _array((hull.points - camera.centre).T),
        "triangles": _array(hull.triangles, "<u4"),
        "nodeOf": _array(np.searchsorted(nodes, hull.rows), "<u4"),
        "ids": _array(results.node_ids[nodes], "<f8"),
        "fields": [
            {
                "levels": _array(each.levels[nodes]),
                "values": _array(each.values[nodes]),
                "stops": _stops(each),
                "ticks": list(each.ticks.items()),
                "dots": np.searchsorted(nodes, rows).tolist(),
                "dotPlaces": _array((part.points[rows] - camera.centre).T),
                "spots": [
                    (part.points[part.row_of(spot)] - camera.centre).tolist()
                    for spot in record["hotspots"]
                ],
            }
            for each, rows, record in zip(shades, dots, records, strict=True)
        ],
    }
    names = [each.name + f", {each.unit}" * bool(each.unit) for each in shades]
    return {"names": names, "data": _packed(json.dumps(data).encode()), "library": _library()}
