"""Parse a report in the annotated form.

Its preamble defines sources, each a frame of a database, and locations ("Loc 1"), each a source
with a section point. A table then has a title, a line of column names, a line with the location of
each column ("@Loc 1"), a rule of dashes, the rows, and perhaps a summary.
"""

import re
from collections import Counter
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from fepost_readers.abaqus.output import Position
from fepost_readers.abaqus.rpt.tables import FrameName, ReportTable, SectionValues, column_name
from fepost_readers.deck.listing import scan
from fepost_readers.deck.listing.scan import TableRows, TextLine
from fepost_readers.snapshot import Snapshot

# By the words in a title: the position, and the words above the columns of ids.
_POSITIONS: dict[str, tuple[Position, list[str]]] = {
    "element node": ("element-node", ["element", "node"]),
    "integration point": ("integration-point", ["element", "int"]),
    "node": ("node", ["node"]),
    "element centroid": ("centroid", ["element"]),
}
_TITLE = re.compile(r"field output reported (?:at|for) (.*?)s? for \w+ ?: ?(.*)", re.I)
_SOURCE = re.compile(r"source (\d+)", re.I)
_SOURCE_PROPERTY = re.compile(r"(odb|step|frame) ?: ?(.*)", re.I)
_LOCATION = re.compile(r"loc (\d+) ?:(.*)from source (\d+)(.*)", re.I)
_AT_LOCATION = re.compile(r"@\s*loc\s*(\d+)", re.I)
_ID_NAMES = re.compile(r"(?:(?:element|node|label|int|pt)(?:\s+|$))+", re.I)
_NAME_SEPARATOR = re.compile(r"\s{2,}|\t| (?=[a-z]\w*\.[a-z])", re.I)
_SUMMARY = re.compile(r"minimum|maximum|total|at\s|int\s*pt|node\b|element\b|face\b", re.I)


@dataclass
class _Header:
    """The header of a table. A narrow page wraps it, and each row, over several lines."""

    title: TextLine
    position: str  # as the title spells it
    region: str
    id_names: list[str] = field(default_factory=list)
    names: list[str] = field(default_factory=list)  # of the columns of values
    locations: list[str] = field(default_factory=list)  # of the same columns
    line_widths: list[int] = field(default_factory=list)  # the numbers on each line of a row


class AnnotatedReport:
    """The tables of a report, and whether it mentions a coordinate system (`is_transformed`)."""

    def __init__(self, file: Snapshot) -> None:
        self.file = file
        self.tables: list[ReportTable] = []
        self.is_transformed = False
        self._sources: dict[str, dict[str, str]] = {}  # the odb, step and frame of each
        self._current_source: dict[str, str] = {}
        self._locations: dict[str, tuple[FrameName, str]] = {}  # a frame and a section point
        self._header: _Header | None = None  # while its rows have not begun
        self._last_two_lines: list[TextLine] = []
        self._expects_table = False
        for line in scan.text_lines(file):
            self._read_line(line)
            self._last_two_lines = [*self._last_two_lines[-1:], line]
        if self._expects_table:
            raise file.error(file.size - 1, "the report ends before its table. It is cut short.")

    def _read_line(self, line: TextLine) -> None:
        """Interpret a line of text: the rule below a header, a title, or part of the preamble."""
        text = " ".join(line.text[:1000].split())
        has_rows = bool(scan.read_body(self.file, line, max_bytes=400).strip())
        is_rule = not text.strip("-")
        if self._header and is_rule and self._follows_locations():
            self._add_columns(self._header, *self._last_two_lines)
            if has_rows:
                self._add_tables(self._header, line)
            # Blank lines below the rule close an empty table. Without them the header goes on.
            self._expects_table = not has_rows and scan.read_body(self.file, line).count(b"\n") <= 2
        elif has_rows and not _SUMMARY.match(text) and (self._header or self.tables):
            cause = "this line is neither a row of numbers nor the header of the rows below it."
            raise self.file.error(line.start, cause)
        elif title := _TITLE.fullmatch(text):
            self._header = _Header(line, title[1].lower(), title[2])
            self._expects_table = True
        else:
            self._read_preamble_line(line, text)

    def _follows_locations(self) -> bool:
        lines = self._last_two_lines
        return len(lines) == 2 and bool(_AT_LOCATION.search(lines[1].text))

    def _read_preamble_line(self, line: TextLine, text: str) -> None:
        if text.lower().startswith("field output report"):
            self._sources.clear()
            self._locations.clear()
            self._expects_table = True
        elif match := _SOURCE.fullmatch(text):
            self._current_source = self._sources[match[1]] = {}
        elif match := _SOURCE_PROPERTY.fullmatch(text):
            self._current_source[match[1].lower()] = match[2]
        elif match := _LOCATION.fullmatch(text):
            location, _, source_number, section_point = match.groups()
            source = self._sources.get(source_number, {})
            if "frame" not in source:
                raise self.file.error(line.start, f"no frame is given for source {source_number}.")
            frame = FrameName(source.get("odb", ""), source.get("step", ""), source["frame"])
            self._locations[location] = (frame, section_point.strip(" :"))
        elif re.search(r"coordinate system|csys|transform", text, re.I):
            self.is_transformed = True
        elif self._is_damaged_row(line, text):
            raise self.file.error(line.start, "this row is damaged.")

    def _is_damaged_row(self, line: TextLine, text: str) -> bool:
        """Return whether a line with digits interrupts the rows of a table."""
        if self._header or not self.tables or self._last_two_lines[-1].text.strip("-"):
            return False
        if _SUMMARY.match(text) or not re.search(r"\d", text):
            return False
        return not scan.has_blank_line_before(self.file, line.start)

    def _add_columns(self, header: _Header, name_line: TextLine, location_line: TextLine) -> None:
        """Read two lines of a header. Values of whole elements or their faces hold no stress."""
        if header.position not in _POSITIONS:
            return
        match = _ID_NAMES.match(name_line.text)
        id_text = match[0] if match else ""
        id_names = [word for word in id_text.lower().split() if word not in ("label", "pt")]
        names = _NAME_SEPARATOR.split(name_line.text.removeprefix(id_text))
        locations = _AT_LOCATION.findall(location_line.text)
        if len(names) != len(locations) or set(locations) - self._locations.keys():
            cause = "each column needs a name, and below it an @Loc that the report has defined."
            raise self.file.error(name_line.start, cause)
        header.id_names += id_names
        header.names += names
        header.locations += locations
        header.line_widths.append(len(id_names) + len(names))

    def _add_tables(self, header: _Header, rule: TextLine) -> None:
        """Add a table for each frame that has columns below this rule."""
        self._header = None
        if not header.names:
            return
        position, id_names = _POSITIONS[header.position]
        start = header.title.start
        if header.id_names != id_names:
            raise self.file.error(start, f"the first columns should be: {' '.join(id_names)}.")
        is_last = rule.body_end == self.file.size
        if is_last:
            scan.refuse_cut_row(self.file)
        is_unclosed = is_last and not scan.has_blank_line_before(self.file, rule.body_end)
        columns_by_frame: dict[FrameName, dict[str, list[int]]] = {}  # and then by section point
        for column, location in enumerate(header.locations):
            frame, section_point = self._locations[location]
            columns_by_frame.setdefault(frame, {}).setdefault(section_point, []).append(column)
        for frame, columns in columns_by_frame.items():
            names = [header.names[column] for group in columns.values() for column in group]
            read = partial(_read_values, self.file, header, rule, columns)
            table = ReportTable(frame, position, header.region, names, start, read, is_unclosed)
            self.tables.append(table)


def _read_values(
    file: Snapshot, header: _Header, rule: TextLine, columns: dict[str, list[int]]
) -> list[SectionValues]:
    """Read the `columns` of each section point.

    Sections that differ only in their material have columns of the same names. So the first column
    of each name goes into one result, the second into another, and so on.
    """
    rows = _parse_rows(file, header, rule)
    names = [column_name(name) for name in header.names]
    results = []
    for section_point, point_columns in columns.items():
        seen: Counter[str] = Counter()
        by_repetition: dict[int, list[int]] = {}
        for column in point_columns:
            seen[names[column]] += 1
            by_repetition.setdefault(seen[names[column]], []).append(column)
        for group in by_repetition.values():
            group_rows = replace(rows, values=rows.values[:, group])
            results.append(SectionValues(section_point, [names[k] for k in group], group_rows))
    return results


def _parse_rows(file: Snapshot, header: _Header, rule: TextLine) -> TableRows:
    """Parse the rows below a rule, and join the lines over which each is wrapped."""
    widths = header.line_widths
    lines_per_row = len(widths)
    body = scan.parse_body(file, rule, max(widths))
    expected_counts = np.take(widths, np.arange(len(body.counts)) % lines_per_row)
    is_bad = body.has_tail | (body.counts != expected_counts)
    is_bad[-1:] |= len(is_bad) % lines_per_row != 0
    scan.refuse_bad_rows(file, rule, body, is_bad, "a number for each column")
    numbers = body.values
    if lines_per_row > 1:
        numbers = np.hstack([numbers[k::lines_per_row, :width] for k, width in enumerate(widths)])
    offsets = rule.body_start + body.starts[::lines_per_row]
    return scan.split_off_ids(file, numbers, offsets, len(header.id_names))
