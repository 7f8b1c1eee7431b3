"""Write field reports as Abaqus/CAE lays them out.

The functions in `REPORT_FORMS` take a position, the labels of each row, and an array (rows, names)
of values for each of the `sections`, which are descriptions of section points.
"""

import itertools
import math

import numpy as np

STRESS_NAMES = ("S11", "S22", "S33", "S12", "S13", "S23")
FACES = ("SNEG, (fraction = -1.0)", "SPOS, (fraction = 1.0)")
FIRST_FRAME = "Increment      1: Step Time =    1.000"
LABEL_HEADERS = {
    "nodes": [("Node", "Label")],
    "element nodes": [("Element", "Label"), ("Node", "Label")],
    "integration points": [("Element", "Label"), ("Int", "Pt")],
    "element centroid": [("Element Label", "")],
}
CSV_LABELS = {
    "nodes": "Node Label",
    "element nodes": "Element Label, Node Label",
    "integration points": "Element Label, IntPt",
    "element centroid": "Element Label",
}


def engineering(value):
    """Spell a number with six digits, and an exponent that is a multiple of three."""
    if math.isnan(value):
        return "NoValue"
    power = 3 * math.floor(math.log10(abs(value)) / 3) if value else 0
    digits = f"{value / 10.0**power:#.6g}".rstrip("0")
    return f"{digits}E{power:+03d}" if power else digits


def _with_variable(name):
    """Put the name of the variable before that of a component, as in S.S11."""
    return name if name == "PEEQ" or "." in name else f"{name[0]}.{name}"


def preamble(sections=("",), frame=FIRST_FRAME, step="Step-1"):
    """Return the preamble of an annotated report, with a location for each section point."""
    locations = ""
    for number, section_point in enumerate(sections, start=1):
        suffix = f" : {section_point}" if section_point else ""
        locations += f"Loc {number} : Values at section < STEEL > from source 1{suffix}\n"
    return (
        f"{'*' * 80}\nField Output Report, written Sat Oct 03 22:30:18 2015\n\n"
        "Source 1\n---------\n\n"
        f"   ODB: C:/Träger/job.odb\n   Step: {step}\n   Frame: {frame}\n\n{locations}\n"
        'Output sorted by column "Element Label".\n\n'
    )


def table(position, labels, section_values, names=STRESS_NAMES, instance="PART-1-1", per_line=99):
    """Return an annotated table. The columns of the locations in `sheets` alternate."""
    pairs = list(
        itertools.product(range(len(names)), range(len(section_values)))
    )  # column and location
    dotted = list(map(_with_variable, names))
    headers = LABEL_HEADERS[position] + [
        (dotted[column], f"@Loc {loc + 1}") for column, loc in pairs
    ]

    def lines(entries):
        cells = [f"{each:>16}" for each in entries]
        return [
            "".join(cells[start : start + per_line]) for start in range(0, len(cells), per_line)
        ]

    text = [f"Field Output reported at {position} for part: {instance}", ""]
    for upper, lower in zip(*map(lines, zip(*headers, strict=True)), strict=True):
        text += [upper, lower, "-" * (len(upper) + 1)]
    for row, label in enumerate(labels):
        numbers = [engineering(section_values[loc][row][column]) for column, loc in pairs]
        text += lines([*map(str, label), *numbers])
    text += ["", ""]
    for word in ("Minimum", "At Element", "Maximum", "At Node", "Total"):
        text += lines([word, *["9.E+09" if "At" not in word else "1"] * len(pairs)])
    return "\n".join(text) + "\n\n\n"


def annotated(
    position,
    labels,
    section_values,
    names=STRESS_NAMES,
    instance="PART-1-1",
    sections=("",),
    frame=FIRST_FRAME,
):
    return preamble(sections, frame) + table(position, labels, section_values, names, instance)


def wrapped(
    position,
    labels,
    section_values,
    names=STRESS_NAMES,
    instance="PART-1-1",
    sections=("",),
    frame=FIRST_FRAME,
):
    return preamble(sections, frame) + table(
        position, labels, section_values, names, instance, per_line=5
    )


def table_per_column(
    position,
    labels,
    section_values,
    names=STRESS_NAMES,
    instance="PART-1-1",
    sections=("",),
    frame=FIRST_FRAME,
):
    text = preamble(sections, frame)
    for column, name in enumerate(names):
        text += table(position, labels, np.array(section_values)[..., [column]], [name], instance)
    return text


def separated(
    position,
    labels,
    section_values,
    names=STRESS_NAMES,
    instance="PART-1-1",
    sections=("",),
    frame=FIRST_FRAME,
):
    columns = [_with_variable(name).replace(".", "-", 1) for name in names]
    text = [
        f"ODB Name,Step,Frame,Part Instance Name, {CSV_LABELS[position]},X,Y,Z,Section Name,"
        f"Material Name,Section Point, {', '.join(columns)}"
    ]
    for row, label in enumerate(labels):
        for section, values in zip(sections, section_values, strict=True):
            point = f"shell < STEEL > : {section}" if section else ""
            entries = [f'C:/job.odb,Step-1,{frame},"{instance}"', *(f"{n:8}" for n in label)]
            entries += [f' 0., 0., 0.,"a, b","STEEL","{point}"']
            text.append(",".join(entries + [f"{engineering(each):>14}" for each in values[row]]))
    return "\n".join(text) + "\n"


REPORT_FORMS = [annotated, wrapped, table_per_column, separated]
