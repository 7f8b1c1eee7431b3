"""Have a child process draw the maps, since VTK ends the process where OpenGL is missing."""

import os
import subprocess
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path

from fepost.results.data import ResultData
from fepost.results.writer import pictures

TAG = "fepost-picture"  # begins each line that the child means for its parent
NO_OPENGL = (
    "OpenGL is not available, so the pictures were drawn without it and have rougher edges. To get"
    " it, install OSMesa (Debian and Ubuntu: apt install libosmesa6; conda: mesalib) or a graphics"
    " driver. To do without it and without this message, set FEPOST_OPENGL=0."
)
_CHILD = ("-P", "-m", "fepost.view.child")  # -P: a numpy.py in the working folder is not ours
NOUNS = {
    "map": "picture",
    "section": "section",
    "depth": "map of the affected depth",
    "life": "map of the life",
    "loop": "hysteresis loop",
    "rainflow": "rainflow matrix",
}
_SECONDS = 120.0  # for each picture
_SECONDS_A_NODE = 1e-4


@dataclass
class _Report:
    """What a child said before it ended."""

    has_opengl: bool = False
    drawn: list[int] = field(default_factory=list)
    failures: dict[int, str] = field(default_factory=dict)
    last_words: str = ""

    def hear(self, line: str) -> None:
        match line.split(maxsplit=3):
            case [tag, "opengl"] if tag == TAG:
                self.has_opengl = True
            case [tag, "drawn", number] if tag == TAG:
                self.drawn.append(int(number))
            case [tag, "failed", number, reason] if tag == TAG:
                self.failures[int(number)] = reason.strip()
            case [_, *_]:
                self.last_words = line.strip()[:200]


def _environment() -> dict[str, str]:
    """With this process's import path, less the folders that hold the user's own scripts."""
    own = {os.path.realpath(folder) for folder in ("", Path("".join(sys.argv[:1])).parent)}
    folders = [path for path in map(os.path.realpath, sys.path) if path not in own]
    return {
        **os.environ,
        "PYTHONPATH": os.pathsep.join(folders),
        "PYTHONIOENCODING": "utf-8:replace",
        "MPLBACKEND": "agg",  # a notebook names its own here
    }


def _start(arguments: list[str]) -> "subprocess.Popen[str]":
    return subprocess.Popen(
        [sys.executable or "python", *_CHILD, *arguments],
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        env=_environment(),
        encoding="utf-8",
        errors="replace",
        creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
    )


def _run_child(arguments: list[str], seconds: float, advance: Callable[[int], None]) -> _Report:
    report = _Report()
    try:
        child = _start(arguments)
    except OSError as error:
        return _Report(last_words=f"Python could not be started: {error.strerror}")

    def give_up() -> None:
        report.last_words = f"no end after {seconds:.0f} s"
        child.kill()

    timer = threading.Timer(seconds, give_up)
    timer.start()
    with child:
        try:
            for line in child.stdout or ():
                report.hear(line)
                advance(len(report.drawn))
            child.wait()
        finally:
            timer.cancel()
            with suppress(OSError):
                child.kill()
    report.last_words = report.last_words or f"the drawing process ended with {child.returncode}"
    return report


@cache
def has_opengl() -> bool:
    return _run_child(["", "opengl"], _SECONDS, lambda drawn: None).has_opengl


def draw_maps(results: ResultData, folder: Path, advance: Callable[[int, int], None]) -> list[str]:
    """Draw each assessment from the results.h5 in ``folder``. Problems come back as sentences."""
    wanted = pictures(results.summary["assessments"])
    left = list(range(len(wanted)))

    def attempt(painter: str) -> _Report:
        done = len(wanted) - len(left)
        report = _run_child(
            [os.fspath(folder), painter, *map(str, left)],
            len(left) * (_SECONDS + _SECONDS_A_NODE * len(results.points)),
            lambda drawn: advance(done + drawn, len(wanted)),
        )
        left[:] = [number for number in left if number not in report.drawn]
        return report

    advance(0, len(wanted))
    lacks_opengl = os.environ.get("FEPOST_OPENGL") != "0" and not attempt("opengl").has_opengl
    last = attempt("plain") if left else _Report()
    advance(len(wanted), len(wanted))
    return [NO_OPENGL] * (lacks_opengl and bool(last.drawn)) + [
        f"{name}: the numbers are saved, but the {NOUNS[kind]} could not be drawn"
        f" ({last.failures.get(number, last.last_words).rstrip('.')})."
        for number, (name, kind) in enumerate(wanted)
        if number in left
    ]
