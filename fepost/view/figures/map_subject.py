"""Decide what a map shows: its field, the hot spot that it is aimed at, and the words for both."""

import math

import numpy as np

from fepost.core.formatting import life_text, position_text
from fepost.view.figures.fields import coloured_field
from fepost.view.figures.legend import utilisation_pointer
from fepost.view.geometry.part import Part
from fepost.view.geometry.viewpoint import find_viewpoint
from fepost.view.wording import depth_text, is_between_nodes, life_unit
from fepost_readers.source import Array

MAP_QUANTITIES = {"map": "utilisation", "life": "life", "depth": "affected_depth"}  # by kind
_CLOSE_UP_CELLS = np.array([6, 40])  # how many fit across the close-up, at least and at most
_FOOT_OF_PEAK = 0.8  # the share of a peak's height at which it counts as fallen away
_FOOT_OF_LIFE = 5.0  # the same, as a multiple of the shortest life


class MapSubject:
    """The content of one map of an assessment. Its `kind` is a key of `MAP_QUANTITIES`.

    The map is aimed at the node in `row`: the worst spot, the shortest life or the deepest spot.
    """

    def __init__(self, part: Part, name: str, kind: str = "map") -> None:
        self.part = part
        self.name = name
        self._kind = kind
        self._record = record = part.record(name)
        self.positions = self._value_positions()
        field_name = f"{name}.{MAP_QUANTITIES[kind]}"
        values = part.field(field_name)
        if kind == "life":
            values = self._with_shortest_lives(values)
        self.field = coloured_field(part, field_name, values)

        self.row = worst_row = part.row_of(record)
        if kind == "life" and not values[worst_row] <= np.nanmin(values):
            self.row = int(np.nanargmin(values))
        if kind == "depth" and record["max_affected_depth"] > np.nan_to_num(values[worst_row]):
            self.row = int(np.nanargmax(values))
        self.node_id = record["node"] if self.row == worst_row else part.results.node_ids[self.row]
        self.position = self.positions[self.row]

        self.spot_name = "worst spot"
        if kind == "life" and record["min_life"] is not None:
            self.spot_name = "shortest life"
        if kind == "depth" and record["max_affected_depth"] > 0:
            self.spot_name = "deepest spot"
        self.viewpoint = find_viewpoint(part, self.row, self.spot_name)

    def _value_positions(self) -> Array:
        """Return where each node's value belongs. That of a chosen point is kept at a near node."""
        positions = self.part.points.copy() if "points" in self._record else self.part.points
        if is_between_nodes(self._record):
            points = sorted(self._record["points"], key=lambda point: point["utilisation"] or 0.0)
            for point in [*points, self._record]:  # of points that share a node, the worst wins
                positions[self.part.row_of(point)] = point["position"]
        return positions

    def _with_shortest_lives(self, lives: Array) -> Array:
        """Give each node the life and the position of its shortest-lived chosen point."""
        lives = lives.copy()
        for point in self._record.get("points", ()):
            row = self.part.row_of(point)
            if point["life"] is not None and point["life"] < lives[row]:
                lives[row] = point["life"]
                self.positions[row] = point["position"]
        return lives

    def close_up_width(self) -> float:
        """Return a width in mm that shows the peak fall away, but keeps the elements legible."""
        values = self.field.values
        if self._kind == "life":
            is_beyond_peak = values > _FOOT_OF_LIFE * values[self.row]
        else:
            is_beyond_peak = values < _FOOT_OF_PEAK * values[self.row]
        distances = np.linalg.norm(self.positions[is_beyond_peak] - self.position, axis=1)
        narrowest, widest = _CLOSE_UP_CELLS * self.viewpoint.cell_size
        return np.clip(3 * distances.min(), narrowest, widest) if len(distances) else narrowest

    def captions(self) -> tuple[str, str]:
        """Return the captions of the whole view and of the close-up."""
        overview = f"Whole model, with the {self.spot_name} ringed"
        if self._kind == "depth":
            overview = f"How deep the limit is exceeded, with the {self.spot_name} ringed"
        elif self._kind == "life":
            overview = f"Life, with the {self.spot_name} ringed at {position_text(self.position)}"
        centre = "the ringed point" if is_between_nodes(self._record) else f"node {self.node_id}"
        return overview, f"Close-up of {centre}, with element edges"

    def colour_bar(self) -> tuple[str, float, str] | None:
        """Return the bar's title and its pointer's level and text, or None if all depths are 0."""
        if self._kind == "life":
            life = float(self.field.values[self.row])
            text = "no finite life" if math.isinf(life) else f"shortest {life_text(life)}"
            return f"Life, {life_unit(self._record)}", float(self.field.scale.level_of(life)), text
        if self._kind == "depth":
            deepest = float(np.nanmax(self.field.values))
            return ("Depth, mm", 1.0, f"deepest {depth_text(deepest)} mm") if deepest > 0 else None
        return "Utilisation", *utilisation_pointer(self._record)
