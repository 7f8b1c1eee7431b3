"""Multiaxial fatigue maps from finite-element results.

The names below are the public interface. Every module under them may change between releases.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from fepost.core.version import VERSION
from fepost_readers.errors import InputError

if TYPE_CHECKING:
    from fepost.assessment.evaluation import Evaluation, evaluate
    from fepost.averaging.methods import AlongNormal, ControlVolume
    from fepost.calibration import calibrate
    from fepost.criteria.criterion import Criterion, CycleCounting, StrainCriterion
    from fepost.damage.counting import rainflow
    from fepost.materials.critical_distance import control_radius, critical_distance
    from fepost.materials.material import Material
    from fepost.model.model import Model
    from fepost.model.reading import read
    from fepost.plasticity.driver import Response, integrate, integrate_uniaxial
    from fepost.plasticity.rules import NotchRule
    from fepost.results.results import Results
    from fepost.runner.run_job import run
    from fepost.specimens.specimen import Specimen

__version__ = VERSION
__all__ = [
    "AlongNormal",
    "ControlVolume",
    "Criterion",
    "CycleCounting",
    "Evaluation",
    "InputError",
    "Material",
    "Model",
    "NotchRule",
    "Response",
    "Results",
    "Specimen",
    "StrainCriterion",
    "calibrate",
    "control_radius",
    "critical_distance",
    "evaluate",
    "integrate",
    "integrate_uniaxial",
    "rainflow",
    "read",
    "run",
]

# Imported on first use, so that the command line starts without numba.
_HOMES = {
    "AlongNormal": "averaging.methods",
    "ControlVolume": "averaging.methods",
    "Criterion": "criteria.criterion",
    "CycleCounting": "criteria.criterion",
    "Evaluation": "assessment.evaluation",
    "Material": "materials.material",
    "Model": "model.model",
    "NotchRule": "plasticity.rules",
    "Response": "plasticity.driver",
    "Results": "results.results",
    "Specimen": "specimens.specimen",
    "StrainCriterion": "criteria.criterion",
    "calibrate": "calibration",
    "control_radius": "materials.critical_distance",
    "critical_distance": "materials.critical_distance",
    "evaluate": "assessment.evaluation",
    "integrate": "plasticity.driver",
    "integrate_uniaxial": "plasticity.driver",
    "rainflow": "damage.counting",
    "read": "model.reading",
    "run": "runner.run_job",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'fepost' has no attribute '{name}'")
    return getattr(import_module(f"fepost.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
