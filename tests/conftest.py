import os

import pytest

# Two workers share the cores.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

# Each worker begins with files that compile other kernels, so that it finds the rest in the cache.
_FIRST = {
    "planes": ["test_criteria", "test_safety_factor", "test_energy", "test_strain_life"],
    "others": ["test_chaboche", "test_notch_rules", "test_averaging", "test_histories"],
}


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    groups = {stem: name for name, stems in _FIRST.items() for stem in stems}
    order = list(groups)
    items.sort(key=lambda item: order.index(item.path.stem) if item.path.stem in groups else 99)
    for item in items:
        item.add_marker(pytest.mark.xdist_group(groups.get(item.path.stem, item.path.stem)))
