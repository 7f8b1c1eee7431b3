"""New fatigue limits in a material, without the constants that went with the old ones."""

from typing import Any

from fepost.materials.material import Material

_OF_BOTH = ("fatemi_socie", "mwcm", "modified_swt", "affected_depth")
_OF_AXIAL = ("sed", "sed_m2", "sed_m3")
_LENGTHS = {"axial_limit": ("line", "point"), "torsion_limit": ("line_iii", "point_iii")}


def with_limits(known: Material, keys: dict[str, Any]) -> tuple[dict[str, Any], list[str]]:
    """``keys``, with None for each constant that they make stale; and a warning of those."""
    changed = [key for key in _LENGTHS if key in keys and keys[key] != getattr(known, key)]
    others = [*(f"{key}_r0" for key in changed), *(_OF_BOTH if changed else ())]
    others += _OF_AXIAL * ("axial_limit" in changed)
    stale = [key for key in others if getattr(known, key) and key not in keys]
    keys, lengths = keys | dict.fromkeys(stale), keys.get("critical_distance", {})
    for name in (name for key in changed for name in _LENGTHS[key]):
        if getattr(known.critical_distance, name, None) and name not in lengths:
            keys["critical_distance"] = keys.get("critical_distance", {}) | {name: None}
            stale.append(f"critical_distance.{name}")
    warning = f"These went with the earlier limits, and are left out: {', '.join(stale)}."
    return keys, [warning] * bool(stale)
