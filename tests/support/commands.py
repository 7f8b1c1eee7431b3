"""The command line, in this process or in its own."""

import contextlib
import io
import os
import subprocess
import sys
from unittest import mock

from fepost.cli import main


def fepost(*arguments):
    argv, out, err, code = ["fepost", *map(str, arguments)], io.StringIO(), io.StringIO(), None
    with (
        mock.patch("sys.argv", argv),
        contextlib.redirect_stdout(out),
        contextlib.redirect_stderr(err),
    ):
        try:
            main()
        except SystemExit as end:
            code = end.code
    return subprocess.CompletedProcess(argv, code, out.getvalue(), err.getvalue())


def fepost_process(*arguments, **environment):
    command = [sys.executable, "-m", "fepost", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, env=os.environ | environment)


def assert_refused(result, *words):
    assert (result.returncode, result.stdout) == (2, "")
    assert all(word in result.stderr for word in words), result.stderr
    assert "Traceback" not in result.stderr
