"""Turn the tests of a fit into jobs of the pipeline, and run them."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from fepost.assessment.criterion_checks import NOT_AVERAGED
from fepost.calibration.fit_result import MaterialKeys
from fepost.calibration.inputs import FitInputs
from fepost.calibration.notch.strength_tests import JobKeys, StrengthOptions, StrengthTest
from fepost.core import plugins
from fepost.core.schema import error_context
from fepost.execution import workers
from fepost.execution.workers import Item, Result
from fepost.job.files import load_job
from fepost.job.schema import SpecimenTable
from fepost.materials.material import Material, merge_tables
from fepost.pipeline.pipeline import assess_job
from fepost.pipeline.prepared_job import PreparedJob
from fepost.pipeline.specimen_provider import ESTIMATED_SAFETY_FACTOR
from fepost.pipeline.summary import summarise, warning_texts

_CODES_IRRELEVANT_TO_FIT = (ESTIMATED_SAFETY_FACTOR.code, NOT_AVERAGED.code)


@dataclass(frozen=True)
class TestJobBuilder:
    """Builds the job of any test of a fit, with the fit's criterion and averaging method."""

    options: StrengthOptions
    known: Material
    inputs: FitInputs
    criterion: str
    criterion_options: JobKeys
    method: str  # of averaging

    @property
    def method_keys(self) -> list[str]:
        """The names of the averaging method's keys. The first is its length."""
        return list(plugins.options_of(plugins.load(plugins.AVERAGING, self.method)))

    def material(self, keys: MaterialKeys) -> Material:
        """Return the known material with `keys` merged into it."""
        return Material(**merge_tables(self.known.model_dump(exclude_none=True), keys))

    def element_size(self, test: StrengthTest) -> float | None:
        """Return the element size in mm that a specimen's shape asks for at its notch root."""
        keys = test.specimen
        if not keys:
            return None
        plugin = plugins.load(plugins.SPECIMENS, keys["shape"])
        shape_keys = {key: keys[key] for key in keys if key not in SpecimenTable.model_fields}
        with error_context(test.label):
            specimen = plugin(self.known, **plugins.checked_options(plugin, shape_keys))
        return float(specimen.element_size * specimen.scale)

    def _assessment_keys(self, test: StrengthTest, lengths: JobKeys) -> JobKeys:
        """Return one `[[assess]]`. A plain bar is assessed at its surface, like a fatigue limit."""
        offered = test.volume_keys | {"direction": self.options.direction}
        taken = {key: value for key, value in offered.items() if key in self.method_keys and value}
        return self.criterion_options | {
            "criterion": self.criterion,
            "at": test.position,
            "affected_depth": False,
            "average": None if test.is_plain else {"method": self.method} | taken | lengths,
        }

    @contextmanager
    def prepare(
        self,
        test: StrengthTest,
        amplitude: float,
        material_keys: MaterialKeys,
        lengths: Sequence[JobKeys],
        **specimen_defaults: Any,
    ) -> Iterator[PreparedJob]:
        """Prepare a test's job at an amplitude, with one assessment for each entry of `lengths`.

        An error in the block gets the test's label in front.
        """
        with error_context("the fitted constants are not valid"):
            material = self.material(material_keys)
        assessments = [self._assessment_keys(test, each) for each in lengths]
        for index in range(1, len(assessments)):
            assessments[index]["name"] = str(index)  # names must differ
        keys: JobKeys = {
            "material": material,
            "load": [load | {"amplitude": amplitude * load["amplitude"]} for load in test.loads],
            "assess": assessments,
        }
        if test.model:
            keys["model"] = test.model
        else:
            keys["specimen"] = specimen_defaults | test.specimen
        with error_context(test.label):
            loaded = load_job(keys, self.inputs.fit_file)
            job = PreparedJob(loaded)
            self.inputs.add([*loaded.inputs, *job.data_files()])
            yield job

    def assess(
        self,
        test: StrengthTest,
        amplitude: float,
        material_keys: MaterialKeys,
        lengths: JobKeys,
        **specimen_defaults: Any,
    ) -> tuple[dict[str, Any], list[str]]:
        """Run a test's job. Return its assessment's record, and the warnings that concern a fit."""
        with self.prepare(test, amplitude, material_keys, [lengths], **specimen_defaults) as job:
            result = assess_job(job)
            (record,) = summarise(result)["assessments"].values()
        return dict(record), warning_texts(result, leave_out=_CODES_IRRELEVANT_TO_FIT)

    def _with_paths(self, task: Callable[[Item], Result], item: Item) -> tuple[Result, list[Path]]:
        return task(item), self.inputs.paths

    def map(self, task: Callable[[Item], Result], items: Iterable[Item]) -> list[Result]:
        """Run tasks that use this builder on the current workers.

        A worker has its own copy of the builder, so each task sends back the files that it read.
        """
        replies = list(workers.current().map(partial(self._with_paths, task), items))
        self.inputs.add([path for _, paths in replies for path in paths])
        return [result for result, _ in replies]
