"""The top of an assessment's picture: what was assessed, the verdict and the key figures."""

from fepost.view.colours import AMBER, MUTED, RULE, VERDICT_COLOURS
from fepost.view.figures.figure_page import MARGIN, WIDTH, FigurePage
from fepost.view.wording import Record, caveats, key_figures, subtitle

_RIGHT = WIDTH - MARGIN


def _draw_verdict(page: FigurePage, record: Record, warnings: list[str]) -> float:
    """Draw the verdict's badge with the caveats beside it, and return the x of their left end."""
    verdict = record["verdict"]
    colour = VERDICT_COLOURS[verdict]
    badge = {"boxstyle": "round,pad=0.45,rounding_size=0.25", "fc": colour, "ec": "none"}
    badge_width = page.write(
        _RIGHT - 14, 944, verdict.upper(), 30, ha="right", color="white", weight="bold", bbox=badge
    )
    right = _RIGHT - 48 - badge_width
    lines = caveats(record, warnings)
    top = 948 + 13 * (len(lines) - 1)
    widths = [
        page.write(right, top - 26 * row, line, 19, ha="right", color=AMBER, weight="bold")
        for row, line in enumerate(lines)
    ]
    return right - max(widths, default=0.0)


def page_with_heading(name: str, summary: Record) -> FigurePage:
    """Return a new page with the heading of the assessment `name`."""
    page = FigurePage()
    record = summary["assessments"][name]
    verdict_left = _draw_verdict(page, record, summary["warnings"])
    page.write(MARGIN, 938, name, 38, room=verdict_left - 24 - MARGIN, weight="bold")
    page.write(MARGIN, 898, subtitle(record, summary), 20, room=_RIGHT - MARGIN, color=MUTED)
    figures = key_figures(record)
    gap = 64 if len(figures) <= 5 else 32
    x = float(MARGIN)
    for label, text in figures.items():
        label_width = page.write(x, 852, label, 18, color=MUTED)
        text_width = page.write(x, 815, text, 31, room=_RIGHT - x)
        x += max(label_width, text_width) + gap
    page.overlay.plot([MARGIN, _RIGHT], [794, 794], color=RULE, linewidth=1)
    return page
