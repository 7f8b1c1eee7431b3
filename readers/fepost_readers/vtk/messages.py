"""Capture the errors and warnings that VTK would otherwise print."""

import re
import threading
from collections.abc import Iterator
from contextlib import contextmanager

import pyvista
from vtkmodules.vtkCommonCore import vtkObject, vtkOutputWindow, vtkStringOutputWindow

_LOCK = threading.RLock()  # The whole process shares one output window.
# VTK begins each message with the place in its own source code, and the object that sent it.
_MESSAGE_PREFIX = re.compile(r"^[\w ]+: In .*, line \d+\s+(?:\w+ \(\w+\): )?", re.MULTILINE)


@contextmanager
def capture_messages() -> Iterator[list[str]]:
    """Yield a list that is filled with VTK's errors and warnings when the block ends."""
    messages: list[str] = []
    window = vtkStringOutputWindow()
    with _LOCK, pyvista.vtk_verbosity("off"):
        previous_window = vtkOutputWindow.GetInstance()
        previous_display = vtkObject.GetGlobalWarningDisplay()
        vtkOutputWindow.SetInstance(window)
        vtkObject.SetGlobalWarningDisplay(1)
        try:
            yield messages
        finally:
            vtkOutputWindow.SetInstance(previous_window)
            vtkObject.SetGlobalWarningDisplay(previous_display)
    text = window.GetOutput()
    if isinstance(text, bytes):
        text = text.decode(errors="replace")
    messages.extend(" ".join(each.split()) for each in _MESSAGE_PREFIX.split(text) if each.strip())
