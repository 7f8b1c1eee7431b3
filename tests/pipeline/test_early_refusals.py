"""A mistake in the keys of an assessment is refused before the model is read."""

import pytest

import fepost
from meshes import job


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"average": {"method": "line", "lenght": 1}}, "Did you mean 'length'"),
        ({"plasticity": "neuber"}, "plasticity neuber"),
        ({"rainflow": True}, r"\bsn\b"),
    ],
)
def test_the_mistake_is_named_although_the_file_is_missing(tmp_path, keys, words):
    with pytest.raises(fepost.InputError, match=words):
        fepost.run(job(tmp_path / "absent.h5", **keys))
