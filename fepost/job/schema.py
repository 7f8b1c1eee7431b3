"""The keys of a job. docs/jobs.md describes them."""

import math
import re
from os import PathLike
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, ConfigDict, Field, model_validator

from fepost.core import plugins
from fepost.core.file_names import file_stem
from fepost.core.schema import Count, NotAFlag, Number, OneOrMany, Positive, Table, spelled
from fepost.core.units import UNITS
from fepost.materials.material import Material
from fepost.model.analysis_type import ANALYSES
from fepost.model.surface import Plane
from fepost_readers.errors import InputError, suggestion

MOST_HARMONIC, MOST_SAMPLES = 100, 50_000_000
SOLVE = "solve"  # in place of a notch rule: a specimen's own elastic-plastic cycles


def plane_of(text: Any) -> Any:
    if isinstance(text, Plane):
        return text
    found = re.fullmatch(
        r"\s*([xyz])\s*=\s*([-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?)\s*", str(text).lower()
    )
    if not found:
        raise InputError(f'a plane is written like "y=0", not {text!r}.')
    return Plane("xyz".index(found[1]), float(found[2]))


def _places(value: Any) -> Any:
    """One point may stand for a list of one."""
    value = value.tolist() if hasattr(value, "tolist") else value
    is_flat = isinstance(value, list | tuple) and value and isinstance(value[0], int | float)
    return [value] if is_flat else value


def _frames(value: Any) -> Any:
    if isinstance(value, str) and value.strip().lower() != "all":
        raise ValueError(f'should be a list of frames or "all", not {value!r}.')
    if isinstance(value, str):
        return ()
    if hasattr(value, "__len__") and len(value) == 0:
        raise ValueError("names no frame.")
    return value.tolist() if hasattr(value, "tolist") else value


def _average(keys: Any) -> Any:
    return plugins.named_table(plugins.AVERAGING, "method", keys)


def _history(value: Any) -> Any:
    if getattr(value, "size", 0) > MOST_SAMPLES:
        raise ValueError(f"has {value.size:,} samples, and {MOST_SAMPLES:,} is the limit.")
    value = value.tolist() if hasattr(value, "tolist") else value
    if not isinstance(value, str | PathLike | list | tuple):
        raise ValueError(f"should be a file or a list of numbers, not {value!r:.60}.")
    for number, each in enumerate(value if isinstance(value, list | tuple) else (), start=1):
        if not isinstance(each, int | float) or not math.isfinite(each):
            raise ValueError(f"entry {number} is {each!r:.40}, and no finite number.")
    return value


def _plugin_name(group: str) -> BeforeValidator:
    return BeforeValidator(lambda n: plugins.spelling(group, n) if isinstance(n, str) else n)


def _plasticity(keys: Any) -> Any:
    name = keys.get("rule") if isinstance(keys, dict) else keys
    if not isinstance(name, str) or name.strip().lower() != SOLVE:
        return plugins.named_table(plugins.PLASTICITY, "rule", keys)
    if isinstance(keys, dict) and len(keys) > 1:
        raise ValueError(f"{SOLVE} takes no keys here. Its steps and max_cycles go in [specimen].")
    return {"rule": SOLVE}


class ModelTable(Table):
    file: Path
    units: Annotated[str, spelled(tuple(UNITS), "unit system")] = "mm-MPa"
    analysis: Annotated[
        Literal["axisymmetric", "plane-strain", "plane-stress"] | None,
        spelled(ANALYSES, "analysis"),
    ] = None
    symmetry: Annotated[tuple[Annotated[Plane, BeforeValidator(plane_of)], ...], OneOrMany] = ()
    field: str | None = None
    components: str | tuple[str, ...] | None = None
    mesh: Path | None = None

    @property
    def gives_units(self) -> bool:
        return "units" in self.model_fields_set


class SpecimenTable(Table):
    """Other keys are the shape's dimensions."""

    model_config = ConfigDict(extra="allow")

    shape: Annotated[str, _plugin_name(plugins.SPECIMENS)]
    solver: Annotated[str, spelled(("embedded", "calculix"), "solver")] = "embedded"
    element_size: Positive | None = None
    refine: Annotated[Number, Field(ge=0.25, le=8)] | None = None
    steps: Annotated[Count, Field(ge=1, le=200)] = 8
    max_cycles: Annotated[Count, Field(ge=1, le=5000)] = 400


class Strength(Table):
    life: Annotated[Number, Field(ge=1, le=1e15)] | None = None


class Load(Table):
    case: str | None = None
    file: Path | None = None
    frame: Count = 1
    amplitude: Number | None = None
    mean: Number | None = None
    ratio: Annotated[float, NotAFlag] | None = None
    phase: Number = 0.0
    harmonic: Annotated[Count, Field(ge=1, le=MOST_HARMONIC)] = 1
    frames: Annotated[tuple[Count, ...], BeforeValidator(_frames)] | None = None  # empty: all
    unloaded: bool = False  # the cycle of frames also passes through zero load
    history: Annotated[Path | tuple[Number, ...], BeforeValidator(_history)] | None = None
    column: Annotated[str | int, NotAFlag] | None = None
    sheet: str | None = None
    event: str | None = None  # without one, the load acts in all
    static: bool = False
    scale: Number = 1.0
    mode: Annotated[Literal[1, 2, 3], NotAFlag] = 1

    @model_validator(mode="after")
    def _keys_go_together(self) -> Self:
        given = {key for key in self.model_fields_set if getattr(self, key) is not None}
        waves = {"amplitude", "ratio", "phase", "harmonic"}
        if self.frames is not None and (extra := given & {*waves, "mean", "frame"}):
            raise ValueError(f"frames is a whole cycle, so {min(extra)} does not go with it.")
        if self.static and (extra := given & {*waves, "frames"}):
            raise ValueError(f"a static load takes no {min(extra)}. Give its size as scale.")
        if self.history is not None and (extra := given & {*waves, "frames", "static"}):
            raise ValueError(f"a history takes no {min(extra)}. Give its size as scale.")
        if not isinstance(self.history, Path) and (extra := given & {"column", "sheet"}):
            raise ValueError(f"{min(extra)} goes with a history's file.")
        if self.static and self.event:
            raise ValueError("a static load acts in every event. For one alone, give it as mean.")
        if self.unloaded and self.frames is None:
            raise ValueError("unloaded goes with frames.")
        if given >= {"mean", "ratio"}:
            raise ValueError("give mean or ratio, not both.")
        if self.ratio is not None and (self.ratio == 1 or math.isnan(self.ratio)):
            raise ValueError(f"ratio = {self.ratio:g} leaves no amplitude. Give mean instead.")
        return self

    @property
    def is_wave(self) -> bool:
        return self.frames is None and self.history is None

    def mean_and_amplitude(self) -> tuple[float, float]:
        """With the scale. A load that gives neither alternates with amplitude 1."""
        if self.static:
            return self.scale * (1.0 if self.mean is None else self.mean), 0.0
        if self.history is not None:
            return self.scale * (self.mean or 0.0), self.scale
        amplitude = float(self.mean is None) if self.amplitude is None else self.amplitude
        mean = self.mean or 0.0
        if self.ratio is not None:
            mean = amplitude * (2.0 / (1.0 - self.ratio) - 1.0)
        return self.scale * mean, self.scale * amplitude


def _rainflow(keys: Any) -> Any:
    return {"counts": keys} if isinstance(keys, bool) else keys


class Rainflow(Table):
    counts: bool = True
    blocks: Annotated[Positive, Field(le=1e15)] | None = None  # the target life
    survival: Annotated[Number, Field(ge=0.5, lt=1)] = 0.5
    residue: Annotated[str, spelled(("repeat", "half"), "residue")] = "repeat"
    mean: Annotated[str, spelled(("scaled", "held"), "mean")] = "scaled"
    screen: Annotated[Number, Field(ge=0, le=1)] = 0.0


class Assess(Table):
    """Other keys are options of the criterion."""

    model_config = ConfigDict(extra="allow")

    criterion: Annotated[str, _plugin_name(plugins.CRITERIA)]
    name: Annotated[str, Field(min_length=1, max_length=100)] | None = None
    region: str | None = None
    average: Annotated[dict[str, Any], BeforeValidator(_average)] | None = None
    plasticity: Annotated[dict[str, Any], BeforeValidator(_plasticity)] | None = None
    rainflow: Annotated[Rainflow, BeforeValidator(_rainflow)] | None = None
    affected_depth: bool | None = None
    at: (
        Annotated[
            Annotated[
                tuple[Annotated[tuple[Number, ...], Field(min_length=2, max_length=3)], ...],
                Field(min_length=1),
            ],
            BeforeValidator(_places),
        ]
        | None
    ) = None

    @model_validator(mode="before")
    @classmethod
    def _no_slip(cls, values: Any) -> Any:
        """Without a criterion no other key can be its option."""
        if isinstance(values, dict) and "criterion" not in values:
            cls.refuse_unknown(values)
        return values

    @model_validator(mode="after")
    def _one_scope(self) -> Self:
        if self.at and self.region:
            raise ValueError("give at or region, not both.")
        if not self.title.isprintable():
            raise ValueError(f"the name {self.title!r} holds a control character.")
        return self

    @property
    def title(self) -> str:
        return self.name or self.criterion


_NO_MODEL = ModelTable(file=Path())


class Job(Table):
    model: ModelTable = _NO_MODEL
    specimen: SpecimenTable | None = None
    strength: Strength | None = None
    events: dict[str, Annotated[Number, Field(ge=1, le=1e15)]] = {}  # noqa: RUF012
    material: Material
    load: Annotated[tuple[Load, ...], Field(min_length=1), OneOrMany] = (Load(),)
    assess: Annotated[tuple[Assess, ...], Field(min_length=1), OneOrMany]

    @model_validator(mode="after")
    def _one_origin(self) -> Self:
        if "model" not in self.model_fields_set and not self.specimen:
            raise ValueError("model: is missing. A job needs [model] or [specimen].")
        if "model" in self.model_fields_set and self.specimen:
            raise ValueError("give [model] or [specimen], not both.")
        if not self.specimen and any(load.case for load in self.load):
            raise ValueError("load: case is for a specimen. A model's loads name a frame.")
        if not self.specimen and any(each.plasticity == {"rule": SOLVE} for each in self.assess):
            raise ValueError(f'plasticity = "{SOLVE}" is for a specimen. Name a notch rule.')
        return self

    @property
    def is_counted(self) -> bool:
        return bool(self.events) or any(load.history is not None for load in self.load)

    @model_validator(mode="after")
    def _events_match(self) -> Self:
        named = {load.event for load in self.load if load.event is not None}
        for name in sorted(named - set(self.events)):
            raise ValueError(
                f"the event '{name}' is not in [events]. {suggestion(name, self.events)}"
            )
        for name in sorted(set(self.events) - named):
            raise ValueError(f"events: no load has the event '{name}'.")
        if self.is_counted and any(
            each.rainflow and not each.rainflow.counts for each in self.assess
        ):
            raise ValueError("rainflow = false does not go with histories or events.")
        return self

    @model_validator(mode="after")
    def _distinct_names(self) -> Self:
        stems = [file_stem(each.title).casefold() for each in self.assess]
        for index, stem in enumerate(stems):
            if stem in stems[:index]:
                raise ValueError(
                    f"assess[{stems.index(stem) + 1}] and assess[{index + 1}] both go by the name"
                    f" '{self.assess[index].title}'. Give each its own."
                )
        return self
