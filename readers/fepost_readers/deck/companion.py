"""The deck beside a result, which may not be the one that was solved."""

from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

from fepost_readers.deck.keywords import Deck, beside, read_deck
from fepost_readers.errors import InputError
from fepost_readers.source import Source

Fit = TypeVar("Fit")

LOCAL_DISPLACEMENT = (
    "The deck asks for GLOBAL=NO, so displacements are in the axes of *TRANSFORM, "
    "but are read as global. Solve again with GLOBAL=YES on *NODE FILE."
)


def _note_plasticity(source: Source, deck: Deck) -> None:
    held = {name for frame in source.frames for name in frame.fields}
    is_told = held & {"plastic_strain", "equivalent_plastic_strain"}
    if deck.named("PLASTIC") and "stress" in held and not is_told:
        source.warnings.append(
            "The deck has *PLASTIC, but the result holds no plastic strain. If it has yielded,"
            " the stress is not in proportion to the load, and scaling it is only an estimate."
        )


def fit_deck(source: Source, result: Path, fit: Callable[[Deck], Fit]) -> tuple[Deck, Fit | None]:
    """The deck, empty if none can be read, and what ``fit`` makes of it.

    ``fit`` raises InputError for the deck of another result, which gives None and a warning.
    """
    deck, path = Deck(), beside(result, ".inp")
    if path is None:
        return deck, None
    try:
        deck = read_deck(path)
        found = fit(deck)
        _note_plasticity(source, deck)
        return deck, found
    except InputError as error:
        source.warnings.append(f"The deck {path.name} is ignored: {error}")
        return deck, None
    finally:
        source.companions += deck.files or [path]


def asks_for_local_axes(deck: Deck, *requests: str) -> bool:
    return any(request.get("GLOBAL") == "NO" for request in deck.named(*requests))
