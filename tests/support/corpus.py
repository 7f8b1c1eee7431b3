"""Find the real solver files and published tables, which lie beside the repository in ../shared."""

import json
import os
from pathlib import Path

import pytest

SHARED = Path(os.environ.get("FEPOST_SHARED", Path(__file__).parents[3] / "shared"))
COMPONENTS = ("xx", "yy", "zz", "xy", "yz", "xz")


def require(is_here, name):
    """Skip the test if something that it needs is missing. In CI, fail instead."""
    if not is_here:
        stop_test = pytest.fail if os.environ.get("CI") else pytest.skip
        stop_test(f"{name} is not here")


def shared_path(name):
    """Return the path of a shared file that the test requires."""
    path = SHARED / name
    require(path.exists(), path)
    return path


def corpus(name):
    """Return the path of a solver file that the test requires."""
    return shared_path(f"corpus/{name}")


def expected(name):
    """Return the reference values of a solver file, from expected.json."""
    return json.loads(corpus("expected.json").read_text())["files"][name]


def corpus_names(folder, suffix):
    """List the solver files of a folder, to parametrise a test.

    Without the corpus, return one name that makes the test skip.
    """
    index = SHARED / "corpus/expected.json"
    if not index.exists():
        return [f"{folder}/absent{suffix}"]
    files = json.loads(index.read_text())["files"]
    return [name for name in files if name.startswith(f"{folder}/") and name.endswith(suffix)]
