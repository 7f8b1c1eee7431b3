"""Identify Chaboche's constants one after another, from the elastic domains of a load-unload test.

One kind of hardening is fitted to the tensile curve, and the other kind to the elastic domain.
Each term of the second kind gets an opposite term of the first, so that the tensile curve stays.
"""

import numpy as np

from fepost.calibration.fit_result import Constant, given_constant
from fepost.calibration.hardening.elastic_domain import ElasticDomains
from fepost.calibration.hardening.paired_law import Layout, PairedLaw
from fepost.calibration.hardening.saturation import fit_terms
from fepost_readers.errors import InputError


def unloadings_needed(layout: Layout) -> int:
    """Return one more than the number of constants that are fitted to the unloadings."""
    return 2 * layout.pair_count + layout.extra_terms + 1


def identify_law(domains: ElasticDomains, layout: Layout, known_young: float | None) -> PairedLaw:
    """Fit the terms of a layout to the tensile curve and to the domain's radius or centre."""
    if len(domains.unloadings) < unloadings_needed(layout):
        hint = " Try a smaller `offset`." if domains.skipped_count else ""
        raise InputError(
            f"{len(domains.unloadings)} unloadings reach the offset line in compression, and the"
            f" fit needs {unloadings_needed(layout)}.{hint}"
        )
    plastic = domains.tensile_plastic_strain
    if len(plastic) < 3 * (2 * layout.tensile_terms + 2):
        raise InputError(f"{len(plastic)} rows on the tensile curve are too few for its terms.")
    yield_stress = domains.yield_stress
    hardening = domains.tensile_stress - yield_stress
    strain, accumulated, _, radius, centre = np.array(domains.unloadings).T
    if layout.is_mirrored:
        pairs, slope = fit_terms(strain, centre, layout.pair_count, layout.linear, yield_stress)
        if slope:
            hardening -= slope.value * plastic
        tensile, _ = fit_terms(plastic, hardening, layout.curve_terms, False, yield_stress)
    else:
        tensile, slope = fit_terms(
            plastic, hardening, layout.curve_terms, layout.linear, yield_stress
        )
        softening = yield_stress - radius
        pairs, _ = fit_terms(accumulated, softening, layout.pair_count, False, yield_stress)
    young = given_constant(known_young) if known_young else Constant(domains.young)
    return PairedLaw(layout, young, yield_stress, tensile, slope, pairs)
