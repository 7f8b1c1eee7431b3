"""The words at the top of a picture: what was assessed, the verdict, and the worst spot."""

from typing import Any

from fepost.view.figure_page import MUTED, RULE, WIDTH, FigurePage
from fepost.view.wording import figures, remarks, setting_text

MARGIN = 40
_BADGES = {"safe": "#1a7a43", "unproven": "#a86400", "unsafe": "#d0121a"}


def draw_heading(sheet: FigurePage, name: str, summary: dict[str, Any]) -> None:
    record, right = summary["assessments"][name], WIDTH - MARGIN
    sheet.write(MARGIN, 898, setting_text(record, summary), 20, room=right - MARGIN, color=MUTED)
    colour = _BADGES.get(record["verdict"], MUTED)
    badge = {"boxstyle": "round,pad=0.45,rounding_size=0.25", "fc": colour, "ec": "none"}
    style: dict[str, Any] = {"ha": "right", "color": "white", "weight": "bold", "bbox": badge}
    end = right - 48 - sheet.write(right - 14, 944, record["verdict"].upper(), 30, **style)
    lines, taken = remarks(record, summary["warnings"]), 0.0
    style = {"ha": "right", "color": _BADGES["unproven"], "weight": "bold"}
    for row, line in enumerate(lines):
        y = 948 + 13 * (len(lines) - 1 - 2 * row)
        taken = max(taken, sheet.write(end, y, line, 19, **style))
    sheet.write(MARGIN, 938, name, 38, room=end - taken - 24 - MARGIN, weight="bold")
    x, shown = float(MARGIN), figures(record)
    for label, text in shown.items():
        widths = (
            sheet.write(x, 852, label, 18, color=MUTED),
            sheet.write(x, 815, text, 31, room=right - x),
        )
        x += max(widths) + (64 if len(shown) <= 5 else 32)
    sheet.overlay.plot([MARGIN, right], [794, 794], color=RULE, linewidth=1)
