"""Refuse a deck in which the solver itself would generate or move part of the mesh."""

from fepost_readers.deck.keywords import Deck, Keyword, normalise_name

_GENERATING_KEYWORDS = {  # as the manual spells them, by their normalised names
    normalise_name(name): name
    for name in (
        *("NGEN", "NFILL", "NCOPY", "NMAP", "ELGEN", "ELCOPY", "IMPORT"),
        *("SYMMETRIC MODEL GENERATION", "REFINE MESH"),
    )
}
_MESH_KEYWORDS = ("NODE", "ELEMENT", "NSET", "ELSET", "SYSTEM", "INSTANCE", "ORIENTATION")


def refuse_generated_mesh(deck: Deck) -> None:
    """Raise InputError unless the deck lists all its nodes and elements explicitly."""
    has_parameters = bool(deck.find("PARAMETER"))
    for keyword in deck.keywords:
        if feature := _generating_feature(keyword, has_parameters):
            raise keyword.error(
                f"{feature} makes or moves nodes or elements, and is not read. Import the deck "
                "into a pre-processor, and write it out again with every node and element."
            )


def _generating_feature(keyword: Keyword, has_parameters: bool) -> str | None:
    """Name the feature by which a keyword generates or moves the mesh, if it does."""
    if keyword.name in _GENERATING_KEYWORDS:
        return f"*{_GENERATING_KEYWORDS[keyword.name]}"
    if keyword.name == "ELEMENT" and {"OFFSET", "FILE"} & keyword.parameters.keys():
        return "*ELEMENT with OFFSET or FILE"
    if keyword.name == "INSTANCE" and "INSTANCE" in keyword.parameters:
        return "an *INSTANCE from an earlier analysis"
    texts = [*keyword.data, *keyword.parameters.values()]
    if has_parameters and keyword.name in _MESH_KEYWORDS and any("<" in text for text in texts):
        return f"*PARAMETER, as this *{keyword.name} uses it,"
    return None
