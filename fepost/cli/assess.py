import re
import tomllib
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from fepost.cli.options import (
    Components,
    FieldName,
    Json,
    Memory,
    MeshFile,
    NoReport,
    Out,
    Result,
    Scheduler,
    Threads,
)
from fepost.cli.verdicts import run_and_show
from fepost.core import plugins
from fepost_readers.errors import InputError


def _given(**keys: Any) -> dict[str, Any]:
    return {key: value for key, value in keys.items() if value is not None}


def _material(name: str | None, **constants: float | None) -> dict[str, Any]:
    keys = _given(**constants)
    if name is None and not keys:
        raise InputError(
            "no material. Give --axial-limit and --torsion-limit, or --material with a TOML file or"
            " a name from `fepost list materials`."
        )
    is_file = name is not None and (
        name.lower().endswith(".toml") or (Path(name).suffix and Path(name).is_file())
    )
    return keys | _given(**{"file" if is_file else "name": name})


def _frames(text: str | None) -> list[int] | str | None:
    if text is None or text.strip().lower() == "all":
        return text
    numbers: list[int] = []
    for part in text.split(","):
        span = re.fullmatch(r"\s*(\d{1,6})\s*(?:-\s*(\d{1,6})\s*)?", part)
        if not span or int(span[2] or span[1]) < int(span[1]):
            raise InputError(f"--frames is written like 3,4,5 or 3-6 or all, not '{text}'.")
        numbers += range(int(span[1]), int(span[2] or span[1]) + 1)
    return numbers


def _option(text: str) -> tuple[str, Any]:
    key, equals, value = text.partition("=")
    if not equals:
        raise InputError(f"--option is written like mean_correction=goodman, not '{text}'.")
    key = key.strip().replace("-", "_")
    try:
        return key, tomllib.loads(f"value = {value}")["value"]
    except tomllib.TOMLDecodeError:
        return key, value.strip()


def _keys_of(group: str, name: str) -> list[str]:
    return list(plugins.options_of(plugins.load(group, name)))


def _average(method: str | None, length: float | None, options: dict[str, Any]) -> Any:
    """Takes the method's own keys out of ``options``."""
    if method is None:
        if length is not None:
            raise InputError("--length goes with --average.")
        return None
    keys = _keys_of(plugins.AVERAGING, method)
    own = {key: options.pop(key) for key in keys if key in options}
    return {"method": method, **_given(**dict.fromkeys(keys[:1], length)), **own}


def _options_for(name: str, criteria: list[str], options: dict[str, Any]) -> dict[str, Any]:
    """Without those that only the other criteria take."""
    others = {key for each in criteria for key in _keys_of(plugins.CRITERIA, each)}
    others -= set(_keys_of(plugins.CRITERIA, name))
    return {key: value for key, value in options.items() if key not in others}


def _number(description: str, metavar: str = "NUMBER") -> Any:
    return Option(metavar=metavar, help=description)


def assess(
    result: Result,
    material: Annotated[
        str | None,
        Option("--material", "-m", metavar="NAME", help="From the library, or a TOML file."),
    ] = None,
    axial_limit: Annotated[float | None, _number("Fully reversed amplitude.", "MPA")] = None,
    torsion_limit: Annotated[float | None, _number("Fully reversed amplitude.", "MPA")] = None,
    ultimate: Annotated[float | None, _number("Tensile strength.", "MPA")] = None,
    criterion: Annotated[
        list[str] | None,
        Option("--criterion", "-c", metavar="NAME", help="May be repeated. Default: findley."),
    ] = None,
    option: Annotated[
        list[str] | None,
        Option(
            metavar="KEY=VALUE", help="Of a criterion, method or rule: mean_correction=goodman."
        ),
    ] = None,
    frame: Annotated[int | None, _number("The frame that alternates. Default: 1.", "N")] = None,
    amplitude: Annotated[float | None, _number("As a factor on the frame. Default: 1.")] = None,
    ratio: Annotated[
        float | None, _number("Least over largest load; the amplitude stays. Default: -1.", "R")
    ] = None,
    mean: Annotated[float | None, _number("As a factor on the frame, in place of --ratio.")] = None,
    frames: Annotated[
        str | None, Option(metavar="LIST", help="These frames as one cycle: 3,4,5 or 3-6 or all.")
    ] = None,
    unloaded: Annotated[
        bool, Option("--unloaded", help="That cycle returns to zero load.")
    ] = False,
    average: Annotated[
        str | None, Option(metavar="METHOD", help="See: fepost list averaging. Default: none.")
    ] = None,
    length: Annotated[float | None, _number("That method's radius, length or depth.", "MM")] = None,
    plasticity: Annotated[
        str | None, Option(metavar="RULE", help="See: fepost list plasticity. Default: none.")
    ] = None,
    units: Annotated[
        str | None, Option(metavar="NAME", help="Of the file: mm-MPa (default), m-Pa or in-psi.")
    ] = None,
    analysis: Annotated[
        str | None, Option(metavar="NAME", help="axisymmetric, plane-strain or plane-stress.")
    ] = None,
    symmetry: Annotated[
        list[str] | None, Option(metavar="PLANE", help="Such as y=0. May be repeated.")
    ] = None,
    region: Annotated[
        str | None, Option(metavar="SET", help="A set, or all. Default: the free surface.")
    ] = None,
    field: FieldName = None,
    components: Components = None,
    mesh: MeshFile = None,
    out: Out = None,
    json: Json = False,
    no_report: NoReport = False,
    threads: Threads = None,
    memory: Memory = None,
    scheduler: Scheduler = None,
) -> None:
    """Assess one load case without a job file.

    The load is frame x (mean + amplitude sin wt). Results go to RESULT-fatigue in this folder.
    """
    if mean is not None and amplitude is None:
        amplitude = 1.0
    options, criteria = (
        dict(map(_option, option or [])),
        list(dict.fromkeys(criterion or ["findley"])),
    )
    shared = _given(region=region, average=_average(average, length, options))
    if plasticity:
        keys = [*_keys_of(plugins.PLASTICITY, plasticity), "max_cycles"]
        own = {key: options.pop(key) for key in keys if key in options}
        shared["plasticity"] = {"rule": plasticity, **own}
    job = {
        "model": _given(
            file=result,
            units=units,
            analysis=analysis,
            symmetry=symmetry,
            field=field,
            components=components,
            mesh=mesh,
        ),
        "material": _material(
            material, axial_limit=axial_limit, torsion_limit=torsion_limit, ultimate=ultimate
        ),
        "load": _given(
            frame=frame,
            amplitude=amplitude,
            ratio=ratio,
            mean=mean,
            frames=_frames(frames),
            unloaded=unloaded or None,
        ),
        "assess": [
            _options_for(name, criteria, options) | shared | {"criterion": name}
            for name in criteria
        ],
    }
    folder = out or Path(f"{result.stem}-fatigue")
    run_and_show(job, folder, json, no_report, threads=threads, memory=memory, scheduler=scheduler)
