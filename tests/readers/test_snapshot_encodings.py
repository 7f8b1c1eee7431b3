"""A `Snapshot` converts text, but never a binary file whose first bytes look like text."""

import numpy as np
import pytest
from reading import write_file

from fepost_readers.errors import InputError
from fepost_readers.snapshot import Snapshot

TEXT_LIKE_HEADS = [b"\x01\r\x02\x03", b"a\0b\0", b"\0a\0b", b"\xff\xfea\0", b"\xef\xbb\xbfa"]


@pytest.mark.parametrize("head", TEXT_LIKE_HEADS)
def test_a_binary_file_keeps_its_bytes(tmp_path, head):
    data = head + np.arange(128, 256, dtype=np.uint8).tobytes()
    file = Snapshot(write_file(tmp_path, data), binary=True)
    assert file.read(file.start, file.size).tobytes() == data
    assert str(file.error(7, "wrong.")).endswith("byte 7: wrong.")
    write_file(tmp_path, data + head)
    with pytest.raises(InputError, match="has changed"):
        file.read(0, 1)


@pytest.mark.parametrize("data", [b"a\rb\r", "a\r\nb\r\n".encode("utf-16")])
def test_text_is_converted(tmp_path, data):
    file = Snapshot(write_file(tmp_path, data))
    assert file.read(file.start, file.size).tobytes() == b"a\nb\n"
