"""The examples in the docstrings run beside a copy of the shaft sample."""

import shutil
from pathlib import Path

import numpy as np
import pytest

import fepost


@pytest.fixture(autouse=True)
def _beside_the_sample(request, doctest_namespace):
    if not isinstance(request.node, pytest.DoctestItem):
        return
    folder = request.getfixturevalue("tmp_path")
    shutil.copytree(Path(__file__).parent / "sample_meshes", folder, dirs_exist_ok=True)
    request.getfixturevalue("monkeypatch").chdir(folder)
    doctest_namespace.update(fepost=fepost, np=np)
