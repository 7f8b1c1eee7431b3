"""Real solver files and published tables, which lie beside the repository in ../shared."""

import json
import os
from pathlib import Path

import pytest

SHARED = Path(os.environ.get("FEPOST_SHARED", Path(__file__).parents[3] / "shared"))
COMPONENTS = ("xx", "yy", "zz", "xy", "yz", "xz")


def require(is_here, name):
    """Without it the test is skipped, except in CI, where it fails."""
    if not is_here:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{name} is not here")


def shared(name):
    path = SHARED / name
    require(path.exists(), path)
    return path


def corpus(name):
    return shared(f"corpus/{name}")


def expected(name):
    return json.loads(corpus("expected.json").read_text())["files"][name]


def corpus_names(folder, suffix):
    """For parametrising: the entries of expected.json, or one name that skips if it is absent."""
    if not (SHARED / "corpus/expected.json").exists():
        return [f"{folder}/absent{suffix}"]
    files = json.loads((SHARED / "corpus/expected.json").read_text())["files"]
    return [name for name in files if name.startswith(f"{folder}/") and name.endswith(suffix)]
