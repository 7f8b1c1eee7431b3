"""Run the command line, in this process or in a new one."""

import contextlib
import io
import os
import subprocess
import sys
from unittest import mock

from fepost.cli import main


def fepost(*arguments):
    """Run a command in this process, and return what `subprocess.run` would."""
    argv = ["fepost", *map(str, arguments)]
    exit_status = None
    with (
        mock.patch("sys.argv", argv),
        contextlib.redirect_stdout(io.StringIO()) as stdout,
        contextlib.redirect_stderr(io.StringIO()) as stderr,
    ):
        try:
            main()
        except SystemExit as system_exit:
            exit_status = system_exit.code
    return subprocess.CompletedProcess(argv, exit_status, stdout.getvalue(), stderr.getvalue())


def fepost_process(*arguments, **environment):
    """Run a command in a new process, with further environment variables."""
    command = [sys.executable, "-m", "fepost", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, env=os.environ | environment)


def assert_refused(result, *words):
    """Assert that a command ended with an input error whose message holds all of `words`."""
    assert (result.returncode, result.stdout) == (2, "")
    assert all(word in result.stderr for word in words), result.stderr
    assert "Traceback" not in result.stderr
