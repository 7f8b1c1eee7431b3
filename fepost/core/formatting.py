"""Results as short text. They are rounded towards the unsafe side, and None is without end."""

from collections.abc import Iterable
from decimal import ROUND_CEILING, ROUND_FLOOR, Context


def _rounded(value: float, digits: int, mode: str) -> float:
    return float(Context(prec=digits, rounding=mode).create_decimal(f"{value:.12g}"))


def _ratio_text(value: float, mode: str) -> str:
    if 0.1 <= abs(value) < 10:
        return f"{_rounded(value, 3 + (abs(value) >= 1), mode):.3f}"
    return f"{_rounded(value, 3, mode):.3g}"


def utilisation_text(value: float) -> str:
    return _ratio_text(value, ROUND_CEILING)


def safety_factor_text(value: float | None) -> str:
    return "infinite" if value is None else _ratio_text(value, ROUND_FLOOR)


def life_text(cycles: float | None) -> str:
    if cycles is None:
        return "infinite"
    return f"{_rounded(cycles, 3, ROUND_FLOOR):.3g}".replace("e+0", "e").replace("e+", "e")


def strength_text(amplitude: float | None) -> str:
    return "not found" if amplitude is None else f"{_rounded(amplitude, 4, ROUND_FLOOR):.4g}"


def place_text(position: Iterable[float]) -> str:
    return f"({', '.join(f'{round(float(value), 7) + 0.0:.5g}' for value in position)})"
