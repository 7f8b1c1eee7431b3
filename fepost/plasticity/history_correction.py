"""Follow a block of variable-amplitude loading with a notch rule, sample by sample."""

import numpy as np

from fepost.core.tensors import von_mises
from fepost.loads.duty_cycle import DutyCycle
from fepost.loads.stress_history import StressHistory
from fepost.plasticity.correction import NotchCorrection
from fepost.plasticity.material_memory import insert_loop_closures
from fepost_kernels.plasticity.hardening import HardeningLaw
from fepost_kernels.plasticity.history import follow_histories
from fepost_readers.source import Array

_SETTLING_STEPS = 1000
_MAX_PASSES = 200
_EVENT_STEPS = 500  # for the first repeats of all events together
_MIN_EVENT_PASSES = 3


def _saturated(law: HardeningLaw) -> HardeningLaw:
    """Return the law with its isotropic hardening spent."""
    b_times_q, b, threshold = law.isotropic.T
    change = (b_times_q / b + np.sign(b_times_q) * threshold).sum()
    return HardeningLaw(law.yield_stress + float(change), law.kinematic, law.isotropic[:0])


def _repeated_from_peak(elastic: Array) -> Array:
    """Return the order of the samples for several passes, from the highest stress on."""
    samples = len(elastic)
    passes = min(max(2, _SETTLING_STEPS // samples), _MAX_PASSES)
    return (von_mises(elastic).argmax() + np.arange(passes * samples + 1)) % samples


def with_settling_passes(duty_cycle: DutyCycle, repeats: bool) -> DutyCycle:
    """Write out the first repeats of each event, so that the last of them can stand for the rest.

    The first pass cannot, since it starts from the state that the event before it has left.
    """
    events = len(duty_cycle.repeats)
    if events == 1 and repeats:  # `correct_block` repeats it
        return duty_cycle
    return duty_cycle.written_out(_MIN_EVENT_PASSES, _EVENT_STEPS // events)


def correct_block(
    correction: NotchCorrection,
    duty_cycle: DutyCycle,
    history: StressHistory,
    elastic: Array,
    repeats: bool,
) -> tuple[Array, Array]:
    """Return the stress and the plastic strain (samples, 6) of one point, from its elastic stress.

    A block that `repeats` is run for about a thousand steps and at least twice, and its last pass
    counts. If it then still yields, it will for many blocks, so the isotropic hardening is taken as
    spent. Neuber's and Glinka's rules always repeat it, as their memory must start at an extreme.
    """
    law = correction.law
    static = history.static_or_zero()
    plastic = np.zeros_like(elastic)
    yields = max(von_mises(elastic).max(), von_mises(static)[0]) > law.yield_stress
    if not yields:
        return elastic, plastic

    samples = len(elastic)
    repeats |= bool(correction.balance)
    order = _repeated_from_peak(elastic) if repeats else np.arange(samples)
    if correction.balance:
        signal = duty_cycle.channels[0]
        values, branch_codes, sample_steps = insert_loop_closures(signal[order])
        low = signal.argmin()
        high = signal.argmax()
        shares = (values[:, None] - signal[low]) / (signal[high] - signal[low])
        path = elastic[low] + shares * (elastic[high] - elastic[low])
    else:
        path = elastic[order]
        branch_codes = np.zeros(len(order), int)
        sample_steps = np.arange(len(order))

    path = np.vstack([static, path])  # the static stress comes first, as one more step
    branch_codes = np.append(0, branch_codes)
    last_pass = sample_steps[-samples:] + 1
    axes = correction.axes(history)
    deviators = path[None] @ axes.to_deviator
    moduli = correction.moduli(history, axes, deviators)
    states = follow_histories(law, moduli, deviators, correction.balance, branch_codes)
    if repeats and len(law.isotropic) and np.ptp(states.accumulated[0, last_pass]) > 1e-9:
        states = follow_histories(
            _saturated(law), moduli, deviators, correction.balance, branch_codes
        )

    rows = order[-samples:]
    stress = np.empty_like(elastic)
    stress[rows] = path[last_pass] + (states.stress - deviators)[0, last_pass] @ axes.to_stress[0]
    plastic[rows] = states.plastic[0, last_pass] @ axes.to_strain[0]
    return stress, plastic
