"""The largest von Mises stress of each point's cycle."""

import math

import numpy as np

from fepost_kernels.jit import Array, inline, kernel
from fepost_kernels.threads import in_parallel

Tensor = tuple[float, float, float, float, float, float]


@inline
def _tensor(row: Array, added: Array, share: float) -> Tensor:
    return (
        row[0] + share * added[0],
        row[1] + share * added[1],
        row[2] + share * added[2],
        row[3] + share * added[3],
        row[4] + share * added[4],
        row[5] + share * added[5],
    )


@inline
def _product(a: Tensor, b: Tensor) -> float:
    """Of a tensor with itself, the square of its von Mises stress."""
    normal = (a[0] - a[1]) * (b[0] - b[1]) + (a[1] - a[2]) * (b[1] - b[2])
    normal += (a[2] - a[0]) * (b[2] - b[0])
    return 0.5 * normal + 3.0 * (a[3] * b[3] + a[4] * b[4] + a[5] * b[5])


@inline
def _of_steps(stress: Array, static: Array) -> float:
    most = 0.0
    for step in range(len(stress)):
        now = _tensor(stress[step], static, 1.0)
        square = _product(now, now)
        most = square if most < square < math.inf else most
    return most


@inline
def _of_ellipse(stress: Array, static: Array, waves: Array) -> float:
    m = _tensor(stress[0], static, 1.0)
    s, c, most = _tensor(stress[1], static, 0.0), _tensor(stress[2], static, 0.0), 0.0
    mm, ms, mc = _product(m, m), 2.0 * _product(m, s), 2.0 * _product(m, c)
    ss, sc, cc = _product(s, s), 2.0 * _product(s, c), _product(c, c)
    for step in range(len(waves)):
        sine, cosine = waves[step, 0], waves[step, 1]
        square = mm + sine * (ms + sine * ss + cosine * sc) + cosine * (mc + cosine * cc)
        most = square if most < square < math.inf else most
    return most


@kernel
def _peaks(stress: Array, static: Array, waves: Array, out: Array) -> None:
    for point in range(len(stress)):
        own, held = stress[point], static[point]
        out[point] = math.sqrt(
            _of_ellipse(own, held, waves) if len(waves) else _of_steps(own, held)
        )


def mises_peaks(stress: Array, static: Array, phases: Array) -> Array:
    """Without steps that are not finite. With ``phases``, the steps are mean, sine and cosine."""
    out, waves = np.empty(len(stress)), np.column_stack([np.sin(phases), np.cos(phases)])
    stress, static = (np.require(each, np.float64, ["C", "W"]) for each in (stress, static))
    in_parallel(lambda part: _peaks(stress[part], static[part], waves, out[part]), len(out))
    return out
