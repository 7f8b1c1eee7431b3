"""Sum the values that elements give to their nodes."""

from fepost_kernels.jit import Array, kernel


@kernel
def add_rows(values: Array, sites: Array, totals: Array, counts: Array) -> None:
    """Without rows whose site is negative, or which are NaN throughout."""
    for row in range(len(values)):
        site, is_known = sites[row], False
        for column in range(values.shape[1]):
            is_known |= values[row, column] == values[row, column]
        if site >= 0 and is_known:
            counts[site] += 1.0
            for column in range(values.shape[1]):
                totals[site, column] += values[row, column]
