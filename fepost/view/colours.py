"""The colours of text, lines and verdicts, which are the same in every view."""

INK = "#1b2330"  # text and marks
MUTED = "#59616d"  # captions and axes
RULE = "#d3d7dd"  # frames and grid lines
NO_VALUE = "#cccccf"  # the part, where it was not assessed or has no result

BLUE = "#2a5caa"
ORANGE = "#c96a00"
TEAL = "#12806f"
RED = "#d0121a"
AMBER = "#a86400"

VERDICT_COLOURS = {"safe": "#1a7a43", "unproven": AMBER, "unsafe": RED}
SERIES_COLOURS = (BLUE, ORANGE, TEAL, "#a3338c", RED, "#6b5b1e", "#3b9fd1", MUTED)
