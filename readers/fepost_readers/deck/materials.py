"""Read the elastic constants of a deck's materials."""

import math

from fepost_readers.deck.keywords import Deck, Keyword
from fepost_readers.errors import InputError


def elastic_constants(deck: Deck, warnings: list[str]) -> dict[str, tuple[float, float]]:
    """Return Young's modulus and Poisson's ratio by material, if they are isotropic and constant.

    If any constant in the deck is invalid, return none at all and add a warning.
    """
    constants = {}
    material = ""
    try:
        for keyword in deck.find("MATERIAL", "ELASTIC"):
            if keyword.name == "MATERIAL":
                material = keyword.get("NAME")
            elif keyword.get("TYPE") in ("", "ISO", "ISOTROPIC"):
                pairs = {_parse_constants(keyword, entries) for entries in keyword.data_lines()}
                if len(pairs) == 1:
                    constants[material] = pairs.pop()
    except InputError as error:
        warnings.append(f"The deck's elastic constants are ignored: {error}")
        return {}
    return constants


def _parse_constants(keyword: Keyword, entries: list[str]) -> tuple[float, float]:
    """Parse one data line of *ELASTIC. A missing entry is zero."""
    try:
        young, poisson = (float(entry.replace("D", "E") or 0) for entry in [*entries, ""][:2])
    except ValueError:
        young = poisson = math.nan
    if not (0 < young < math.inf and -1 < poisson <= 0.5):
        raise keyword.error(
            f"'{','.join(entries)}' is not a valid Young's modulus and Poisson's ratio."
        )
    return young, poisson
