"""Which criteria count cycles, and what that needs of a job."""

from fepost.criteria.point_results import Evaluator
from fepost.criteria.strain import StrainEvaluator
from fepost.damage.strain_life import StrainDamage
from fepost.damage.stress_life import FEWEST_STARTS, SIGNALS, StressDamage
from fepost.job.schema import Assess, Rainflow
from fepost.loads.superposition import Loading
from fepost.materials.material import Material
from fepost.plasticity.correction import NotchCorrection
from fepost_readers.errors import InputError

Counting = StressDamage | StrainDamage


def counting(plain: Evaluator, table: Assess, keys: Rainflow, material: Material) -> Counting:
    if isinstance(plain, StrainEvaluator) and not plain.on_planes:
        correction = NotchCorrection(table.plasticity, material) if table.plasticity else None
        return StrainDamage(plain, correction, keys, material)
    if table.criterion not in SIGNALS:
        raise InputError(
            f"{table.criterion} is made for one cycle, and cannot count a history. These can:"
            f" {', '.join(SIGNALS)}, manson-coffin, morrow, modified-morrow and swt."
        )
    if table.plasticity:
        raise InputError("under a history, plasticity goes with a strain-life criterion.")
    return StressDamage(table.criterion, plain.criterion, keys, material)


def inner_cycles(
    plain: Evaluator, table: Assess, material: Material, loading: Loading
) -> StressDamage | None:
    """A count for the life of a cycle of frames, which may hold smaller ones."""
    is_countable = table.criterion in SIGNALS and material.sn and not table.plasticity
    has_frames = loading.steps > 3 and any(load.frames is not None for load in loading.loads)
    if table.rainflow is not None or not is_countable or not has_frames:
        return None
    counter = StressDamage(table.criterion, plain.criterion, Rainflow(), material)
    counter.block, counter.most_starts = loading.block, FEWEST_STARTS
    return counter


def attach(counter: Counting, loading: Loading) -> None:
    counter.block = block = loading.block
    correction = counter.correction if isinstance(counter, StrainDamage) else None
    if correction and correction.balance and len(block.channels) > 1:
        raise InputError(
            f"{correction.rule.balance} remembers the turns of one channel, and this block has"
            f" {len(block.channels)} that are not in proportion. Use darlet."
        )
