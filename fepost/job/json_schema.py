"""The JSON Schema of a job, for editors. It knows the plug-ins that are installed.

It has each name in one spelling, and leaves out the checks that go across keys.
"""

from collections.abc import Callable, Iterator
from typing import Any, get_type_hints

from pydantic import TypeAdapter
from pydantic.json_schema import GenerateJsonSchema

from fepost.core import plugins
from fepost.core.units import UNITS
from fepost.job.schema import SOLVE, Job
from fepost.materials import library

Schema = dict[str, Any]
_TEXT: Schema = {"type": "string"}
_BOUNDS = {"gt": "exclusiveMinimum", "ge": "minimum", "lt": "exclusiveMaximum", "le": "maximum"}
_HELP = {
    "ModelTable": {
        "file": "A result file or a store, relative to this file.",
        "units": "Of the result files. The job and the outputs are in mm and MPa.",
        "analysis": "What 2D elements stand for, where the file does not say.",
        "symmetry": 'Planes such as "y=0". Faces on them are no free surface.',
        "mesh": "The deck or result whose mesh a listing belongs to.",
    },
    "Material": {
        "name": "A library material. Other keys override it.",
        "file": "A TOML file of these keys.",
        "axial_limit": "The fully reversed fatigue limit in tension or bending: an amplitude, MPa.",
        "torsion_limit": "The fully reversed fatigue limit in torsion: an amplitude, MPa.",
        "sn": "Life is knee_cycles times the safety factor to the power of slope.",
    },
    "Load": {
        "frame": "From 1. Its stress is frame x (mean + amplitude sin(harmonic wt - phase)).",
        "ratio": "The least load over the largest, in place of mean.",
        "phase": "A lag, in degrees.",
        "frames": "These frames in turn, as one cycle.",
        "unloaded": "The cycle of frames also passes through zero load.",
        "history": "A table with a recorded channel, or its numbers.",
        "static": "A preload or residual stress, which the safety factor does not scale.",
        "mode": "3 takes the critical distance of mode III.",
    },
    "Assess": {
        "region": 'A set, or "all". The default is the free surface.',
        "at": "Points in mm, in place of a region.",
        "average": "A critical distance or a control volume.",
        "plasticity": "A notch rule, which corrects elastic results.",
    },
}


class _Plain(GenerateJsonSchema):
    """TOML has no null, and a title would only repeat the key."""

    def nullable_schema(self, schema: Any) -> Any:
        return self.generate_inner(schema["schema"])

    def default_schema(self, schema: Any) -> Any:
        found = super().default_schema(schema)
        is_shown = isinstance(found.get("default"), str | int | float)
        return {key: value for key, value in found.items() if key != "default" or is_shown}

    def generate_inner(self, schema: Any) -> Any:
        """A bound that follows a validator keeps pydantic's own name."""
        return {_BOUNDS.get(key, key): each for key, each in super().generate_inner(schema).items()}

    def field_title_should_be_set(self, schema: Any) -> bool:
        return False


def _either(*options: Schema) -> Schema:
    return {"anyOf": list(options)}


def _options(plugin: Callable[..., Any]) -> Schema:
    hints = get_type_hints(plugin, include_extras=True)
    adapters = {key: TypeAdapter[Any](hints.get(key, Any)) for key in plugins.options_of(plugin)}
    return {key: each.json_schema(schema_generator=_Plain) for key, each in adapters.items()}


def _by_plugin(group: str, key: str, own: Schema, *more: str) -> Schema:
    """A table whose ``key`` names a plug-in, which brings further keys."""
    found = {name: _options(plugins.load(group, name)) for name in plugins.names(group)}
    every: Schema = {option: {} for options in found.values() for option in options}

    def rules() -> Iterator[Schema]:
        for name, options in found.items():
            then = {
                "properties": options,
                "propertyNames": {"enum": [*dict.fromkeys([key, *own, *options])]},
            }
            yield {"if": {"properties": {key: {"const": name}}, "required": [key]}, "then": then}

    return {
        "type": "object",
        "properties": every | own | {key: {"enum": [*found, *more]}},
        "required": [key],
        "allOf": list(rules()),
    }


def _named_or_table(table: Schema) -> Schema:
    return _either(table["properties"][table["required"][0]], table)


def _allow_short_forms(top: Schema, tables: dict[str, Schema]) -> None:
    model, load, assess = (tables[name]["properties"] for name in ("ModelTable", "Load", "Assess"))
    hardening, plane = tables["Chaboche"]["properties"], _TEXT | {"pattern": r"^\s*[xyzXYZ]\s*="}
    model["units"], model["symmetry"] = {"enum": list(UNITS)}, {"type": "array", "items": plane}
    lists = (model, "symmetry"), (top, "load"), (top, "assess"), (assess, "at")
    for keys, key in (*lists, (hardening, "kinematic"), (hardening, "isotropic")):
        keys[key] = _either(keys[key], keys[key]["items"])
    load["frames"] = _either(load["frames"], {"const": "all"})
    assess["rainflow"] = _either(assess["rainflow"], {"type": "boolean"})
    tables["Material"]["properties"] |= {"name": {"enum": library.names()}, "file": dict(_TEXT)}
    top["material"] = _either(top["material"], {"enum": library.names()})


def job_schema() -> Schema:
    schema = Job.model_json_schema(schema_generator=_Plain)
    top, tables = schema["properties"], schema["$defs"]
    _allow_short_forms(top, tables)
    assess, most = tables["Assess"]["properties"], {"max_cycles": {"type": "integer"}}
    assess["average"] = _named_or_table(_by_plugin(plugins.AVERAGING, "method", {}))
    assess["plasticity"] = _named_or_table(_by_plugin(plugins.PLASTICITY, "rule", most, SOLVE))
    tables["Assess"] = _by_plugin(plugins.CRITERIA, "criterion", assess)
    specimen = tables["SpecimenTable"]["properties"]
    tables["SpecimenTable"] = _by_plugin(plugins.SPECIMENS, "shape", specimen)
    top["sweep"] = {
        "type": "object",
        "description": "Lists of values, by the dotted name of a key.",
    }
    del tables["Plane"]
    for table, texts in _HELP.items():
        for key, text in texts.items():
            tables[table]["properties"][key]["description"] = text
    # A sweep may give a key that is otherwise needed.
    return {"$schema": _Plain.schema_dialect, **schema, "title": "A fepost job", "required": []}
