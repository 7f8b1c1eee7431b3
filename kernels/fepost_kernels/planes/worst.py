"""Choose the cheapest exact search for the worst of all planes."""

from fepost_kernels.jit import Array, helper
from fepost_kernels.planes.mohr import search_mohr_circle
from fepost_kernels.planes.sphere import search_sphere
from fepost_kernels.planes.state import State
from fepost_kernels.stress_path import LINE_TOLERANCE, MEAN, PROPORTIONAL, SINE
from fepost_kernels.tensors import add_scaled, deviatoric_product, get_row


@helper
def search_worst(state: State, samples: Array, samples32: Array) -> None:
    """Offer the worst of all planes.

    Mohr's outer circle holds it if the mean and the alternating deviator lie on one line, and the
    formula grows with the shear stress. Otherwise the whole sphere is searched.
    """
    alternating = get_row(state.terms, SINE)
    mean = get_row(state.terms, MEAN)
    if state.kind == PROPORTIONAL and state.grows_with_shear:
        has_shear = deviatoric_product(alternating, alternating) > 0.0
        shape = alternating if has_shear else mean
        square = deviatoric_product(shape, shape)
        mean_along = deviatoric_product(mean, shape) / square if square else 0.0
        mean_across = add_scaled(mean, -mean_along, shape)
        squared_size = state.size**2 + deviatoric_product(mean, mean)
        if deviatoric_product(mean_across, mean_across) <= LINE_TOLERANCE**2 * squared_size:
            search_mohr_circle(state, shape, state.size if has_shear else 0.0, mean_along)
            return
    search_sphere(state, samples, samples32)
