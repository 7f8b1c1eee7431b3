"""The process that draws: ``python -m fepost.view.child FOLDER opengl|plain NUMBER...``."""

import sys
from pathlib import Path

from fepost.view.maps import TAG
from fepost.view.scene import Painter


def _tell(*words: object) -> None:
    line = " ".join(" ".join(map(str, words)).split())
    sys.stdout.write(f"\n{TAG} {line}\n")
    sys.stdout.flush()


def _leave_no_core_file() -> None:
    if sys.platform != "win32":
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))


def _painter(name: str) -> Painter:
    if name == "plain":
        from fepost.view.zbuffer import paint

        return paint
    from fepost.view.opengl import OpenGLPainter

    painter = OpenGLPainter()
    _tell("opengl")
    return painter


def main(folder: Path, painter: str, numbers: list[int]) -> None:
    _leave_no_core_file()
    paint = _painter(painter)  # before the slow imports, as it may end the process
    if not numbers:
        return

    from fepost.core.atomic import atomic_write
    from fepost.results.data import ResultData
    from fepost.results.writer import picture_path, pictures
    from fepost.view.hysteresis import loop_png
    from fepost.view.page import page_png
    from fepost.view.part import Part
    from fepost.view.rainflow import rainflow_png

    results = ResultData.read(folder)
    wanted, part = pictures(results.summary["assessments"]), Part(results)
    for number in numbers:
        name, kind = wanted[number]
        try:
            if kind == "section":
                from fepost.view.section import section_png  # which takes scipy

                png = section_png(part, name, results.summary)
            elif kind == "rainflow":
                png = rainflow_png(name, results.summary)
            elif kind == "loop":
                png = loop_png(name, results.summary)
            else:
                png = page_png(part.subject(name, kind), results.summary, paint)
            with atomic_write(picture_path(folder, name, kind)) as draft:
                draft.write_bytes(png)
        except Exception as error:  # one picture's trouble must not cost the others
            _tell("failed", number, str(error).strip() or type(error).__name__)
        else:
            _tell("drawn", number)


if __name__ == "__main__":
    main(Path(sys.argv[1]), sys.argv[2], [int(number) for number in sys.argv[3:]])
