"""A plain scan of planes, each with the exact smallest circle around its shear path.

It is the peer of fepost's plane search: compiled and threaded, but sharing no code with it. The
tests use it with a step of one degree. Ca and Cm are the amplitude and the mean of the shear
stress on a plane. Na, Nm and Nmax are the amplitude, the mean and the maximum of its normal stress.
"""

import numba
import numpy as np


def grid_normals(degrees: float) -> np.ndarray:
    """Return normals (planes, 3) over half the sphere, at equal steps of both angles."""
    angles = np.radians(np.arange(0, 180, degrees))
    polar, azimuth = np.meshgrid(angles, angles)
    normals = [np.sin(polar) * np.cos(azimuth), np.sin(polar) * np.sin(azimuth), np.cos(polar)]
    return np.stack(normals, axis=-1).reshape(-1, 3)


@numba.njit(cache=True, inline="always")
def _is_inside(dx: float, dy: float, radius_squared: float) -> bool:
    """Return whether an offset from the centre lies in a circle, allowing for round-off."""
    return dx**2 + dy**2 <= radius_squared * (1 + 1e-12) + 1e-18


@numba.njit(cache=True, error_model="numpy")
def smallest_circle(x: np.ndarray, y: np.ndarray) -> tuple[float, float, float]:
    """Return the centre and the radius of the smallest circle around points in random order.

    This is Welzl's incremental method: a point outside the circle so far lies on the next circle.
    """
    cx, cy = x[0], y[0]
    radius_squared = 0.0
    for i in range(1, len(x)):
        if _is_inside(x[i] - cx, y[i] - cy, radius_squared):
            continue
        cx, cy = x[i], y[i]
        radius_squared = 0.0
        for j in range(i):
            if _is_inside(x[j] - cx, y[j] - cy, radius_squared):
                continue
            ax, ay = x[j] - x[i], y[j] - y[i]
            a_squared = ax * ax + ay * ay
            cx, cy = x[i] + ax / 2, y[i] + ay / 2
            radius_squared = a_squared / 4
            for k in range(j):
                if _is_inside(x[k] - cx, y[k] - cy, radius_squared):
                    continue
                bx, by = x[k] - x[i], y[k] - y[i]
                b_squared = bx * bx + by * by
                determinant = 2 * (ax * by - ay * bx)
                ux = (a_squared * by - b_squared * ay) / determinant
                uy = (b_squared * ax - a_squared * bx) / determinant
                cx, cy = x[i] + ux, y[i] + uy
                radius_squared = ux * ux + uy * uy
    return cx, cy, np.sqrt(radius_squared)


@numba.njit(cache=True, error_model="numpy", fastmath={"contract"})
def on_plane(
    path: np.ndarray, normal: np.ndarray, x: np.ndarray, y: np.ndarray
) -> tuple[float, float, float, float]:
    """Return Ca, Cm, and the lowest and highest normal stress of a path (steps, 6) on one plane.

    `x` and `y` are work arrays, which receive the shear along the axes u and v of the plane.
    """
    nx, ny, nz = normal[0], normal[1], normal[2]
    sine = np.hypot(nx, ny)  # of the angle between the normal and the z axis
    ux, uy = (-ny / sine, nx / sine) if sine > 1e-12 else (1.0, 0.0)
    vx, vy, vz = -nz * uy, nz * ux, nx * uy - ny * ux
    lowest = np.inf
    highest = -np.inf
    for step in range(len(path)):
        tx = path[step, 0] * nx + path[step, 3] * ny + path[step, 5] * nz
        ty = path[step, 3] * nx + path[step, 1] * ny + path[step, 4] * nz
        tz = path[step, 5] * nx + path[step, 4] * ny + path[step, 2] * nz
        normal_stress = tx * nx + ty * ny + tz * nz
        lowest = min(lowest, normal_stress)
        highest = max(highest, normal_stress)
        x[step] = tx * ux + ty * uy
        y[step] = tx * vx + ty * vy + tz * vz
    cx, cy, radius = smallest_circle(x, y)
    return radius, np.hypot(cx, cy), lowest, highest


@numba.njit(cache=True, parallel=True)
def _findley(stress: np.ndarray, normals: np.ndarray, k: float) -> np.ndarray:
    worst = np.full(len(stress), -np.inf)
    for point in numba.prange(len(stress)):
        path = stress[point]
        x = np.empty(len(path))
        y = np.empty(len(path))
        for plane in range(len(normals)):
            shear_amplitude, _, _, highest = on_plane(path, normals[plane], x, y)
            worst[point] = max(worst[point], shear_amplitude + k * highest)
    return worst


@numba.njit(cache=True, parallel=True)
def _on_planes(path: np.ndarray, normals: np.ndarray) -> np.ndarray:
    """Return the four results of `on_plane`, with the shape (4, planes)."""
    table = np.empty((4, len(normals)))
    for plane in numba.prange(len(normals)):
        values = on_plane(path, normals[plane], np.empty(len(path)), np.empty(len(path)))
        for quantity in range(4):
            table[quantity, plane] = values[quantity]
    return table


def _shuffle_steps(stress: np.ndarray) -> np.ndarray:
    order = np.random.default_rng(0).permutation(stress.shape[-2])
    return np.ascontiguousarray(stress[..., order, :], dtype=float)


def findley(stress: np.ndarray, k: float, degrees: float) -> np.ndarray:
    """Return the largest Ca + k Nmax on a grid of planes, for stress paths (points, steps, 6)."""
    return _findley(_shuffle_steps(stress), grid_normals(degrees), k)


def quantities(path: np.ndarray, normals: np.ndarray) -> dict[str, np.ndarray]:
    """Return Ca, Cm, Na, Nm and Nmax of one stress path (steps, 6) on each plane."""
    ca, cm, lowest, highest = _on_planes(_shuffle_steps(path), np.ascontiguousarray(normals))
    return {
        "ca": ca,
        "cm": cm,
        "na": (highest - lowest) / 2,
        "nm": (highest + lowest) / 2,
        "max": highest,
    }
