"""A criterion on arrays of stress, without a model."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fepost.assessment.notch_corrected import Corrected
from fepost.core import plugins
from fepost.core.arrays import histories, numbers, plain
from fepost.core.memory import chunk_slices
from fepost.core.schema import error_context
from fepost.criteria.criterion import Criterion, StrainCriterion
from fepost.criteria.energy import CyclicEnergy
from fepost.criteria.evaluator import StressEvaluator
from fepost.criteria.point_results import Evaluator, PointResults, interleaved
from fepost.criteria.sn_life import life_and_damage
from fepost.criteria.strain import StrainEvaluator
from fepost.loads.stress_history import StressHistory
from fepost.materials.material import Material, as_material
from fepost.plasticity.correction import NotchCorrection
from fepost_readers.errors import InputError
from fepost_readers.source import Array

Declared = Criterion | StrainCriterion
Plugin = Callable[..., Declared]


@dataclass(frozen=True)
class Evaluation:
    """One value a point; NaN where the stress is missing."""

    equivalent: Array
    utilisation: Array
    safety_factor: Array
    normal: Array  # (points, 3) of the critical plane; NaN for a criterion that has none
    life: Array | None  # cycles; None without an S-N or a strain-life curve
    damage: Array | None  # per cycle
    warnings: list[str]
    doubts: list[str]  # those of the warnings that rule out the verdict "safe"
    fields: dict[str, Array] = field(default_factory=dict)  # further ones, as of a notch rule


def _evaluator(declared: Any, material: Material) -> Evaluator:
    if isinstance(declared, StrainCriterion):
        return StrainEvaluator(declared, material)
    if not isinstance(declared, Criterion):
        raise InputError(f"the plug-in returned {declared!r}, not a fepost.Criterion.")
    return StressEvaluator(declared)


def prepare(
    criterion: str | Plugin | Declared,
    material: Material,
    options: dict[str, Any],
    other_keys: tuple[str, ...] = (),
) -> Evaluator:
    if isinstance(criterion, Declared):
        plugins.checked_options(lambda material: None, options)
        return _evaluator(criterion, material)
    if not isinstance(criterion, str) and not callable(criterion):
        raise InputError(f"criterion is a name, a plug-in or a Criterion, not {criterion!r}.")
    plugin = plugins.load(plugins.CRITERIA, criterion) if isinstance(criterion, str) else criterion
    with error_context(
        criterion if isinstance(criterion, str) else getattr(plugin, "__name__", "")
    ):
        options = plugins.checked_options(plugin, options, other_keys)
        return _evaluator(plugin(material, **options), material)


def corrected(evaluator: Evaluator, keys: dict[str, Any] | None, material: Material) -> Evaluator:
    """With the notch rule that the keys of ``plasticity`` name, if there are any."""
    if keys is None:
        return evaluator
    if evaluator.needs_energy:
        raise InputError(
            "a notch rule gives the loop at one point, and not the energy around it. Use sed-m1 on"
            " elastic results, or sed-m2 on an elastic-plastic solve."
        )
    return Corrected(evaluator, NotchCorrection(keys, material), material)


def join(parts: Iterable[PointResults], criterion: Criterion, material: Material) -> Evaluation:
    """The results of all chunks, with life and warnings."""
    parts = list(parts)
    starts = np.cumsum([0, *(len(part.utilisation) for part in parts)])
    whole = interleaved([(slice(*starts[n : n + 2]), part) for n, part in enumerate(parts)])
    factor, more = whole.safety_factor, dict(whole.more)
    life, damage = more.pop("life", None), None
    if life is not None:
        with np.errstate(divide="ignore"):
            damage = 1.0 / life
    elif material.sn and not criterion.static:
        life, damage = life_and_damage(factor, material.sn)
    missing = {
        "there is no result, as the stress is missing or the formula undefined": np.isnan(factor)
    }
    doubts = _counted(whole.doubts | missing)
    warnings = [*criterion.warnings, *_counted(whole.cautions), *doubts]
    main = whole.equivalent, whole.utilisation, factor, whole.normal
    return Evaluation(*main, life, damage, warnings, doubts, more)


def _counted(masks: dict[str, Array]) -> list[str]:
    return [f"at {m.sum():,} of {len(m):,} points {text}." for text, m in masks.items() if m.any()]


def evaluate(
    criterion: str | Plugin | Declared,
    stress: ArrayLike,
    material: Material | str | dict[str, Any],
    *,
    static: ArrayLike | None = None,
    plastic_strain: ArrayLike | None = None,
    plasticity: str | dict[str, Any] | None = None,
    **options: Any,
) -> Evaluation:
    """Assess one cycle of stress at each point.

    ``stress`` is (points, steps, 6) in MPa, with the components xx yy zz xy yz xz. ``static`` is
    (points, 6) or (6,): a stress that is added to every step, and that the safety factor does not
    scale. ``options`` are the criterion's own, such as ``mean_correction``.

    A strain-life criterion takes the ``plastic_strain`` that goes with the stress. Or the stress is
    elastic, and ``plasticity`` names a notch rule, as in a job. The surface is the x-y plane,
    unless most of the stress acts across that.

    >>> steel = Material(axial_limit=398, torsion_limit=260)
    >>> torsion = [[[0, 0, 0, 130, 0, 0], [0, 0, 0, -130, 0, 0]]]
    >>> evaluate("findley", torsion, steel).safety_factor.round(3)
    array([2.])
    """
    material, cycle = as_material(material), histories(stress, "stress")
    held = None if static is None else numbers(static, "static")
    if held is not None and held.shape not in ((6,), (len(cycle), 6)):
        raise InputError(f"static must have the shape ({len(cycle)}, 6) or (6,), not {held.shape}.")
    flowed = None if plastic_strain is None else histories(plastic_strain, "plastic_strain")
    if flowed is not None and (flowed.shape != cycle.shape or plasticity is not None):
        raise InputError(f"plastic_strain must be {cycle.shape}, and goes without plasticity.")
    keys = plugins.named_table(plugins.PLASTICITY, "rule", plasticity)
    if not isinstance(keys, dict | None) or "file" in (keys or {}):
        raise InputError("plasticity is a rule's name or its keys. Only a job can give it a file.")
    evaluator = corrected(prepare(criterion, material, options), keys, material)
    if isinstance(evaluator.criterion, CyclicEnergy):
        raise InputError(
            "sed-m2 and sed-m3 follow the cycles of a solve, which only a job can give."
        )
    held = None if held is None else np.broadcast_to(held, cycle[:, 0].shape)

    def cycles(part: slice) -> StressHistory:
        static, plastic = (None if each is None else plain(each[part]) for each in (held, flowed))
        return StressHistory(plain(cycle[part]), static=static, plastic=plastic)

    parts = (evaluator(cycles(part)) for part in chunk_slices(*cycle.shape[:2]))
    return join(parts, evaluator.criterion, material)
