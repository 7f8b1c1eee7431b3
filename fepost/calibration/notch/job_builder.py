"""The tests of a fit as jobs of the pipeline."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from fepost.assessment.criterion_checks import NOT_AVERAGED
from fepost.calibration.data import Files
from fepost.calibration.notch.strengths import Keys, Strength, StrengthOptions
from fepost.core import plugins
from fepost.core.schema import error_context
from fepost.execution import workers
from fepost.execution.workers import Item, Result
from fepost.job.files import load_job
from fepost.job.schema import SpecimenTable
from fepost.materials.material import Material, merged
from fepost.pipeline.pipeline import assess_job
from fepost.pipeline.prepared_job import PreparedJob
from fepost.pipeline.specimen_provider import ESTIMATED_SAFETY_FACTOR
from fepost.pipeline.summary import summarise, warning_texts

_IRRELEVANT_CODES = (ESTIMATED_SAFETY_FACTOR.code, NOT_AVERAGED.code)  # to a fit


@dataclass(frozen=True)
class TestJobBuilder:
    options: StrengthOptions
    known: Material
    files: Files
    criterion: str
    criterion_options: Keys
    method: str  # of averaging

    @property
    def takes(self) -> list[str]:
        """The method's keys. The first is its length."""
        return list(plugins.options_of(plugins.load(plugins.AVERAGING, self.method)))

    def material(self, keys: Keys) -> Material:
        return Material(**merged(self.known.model_dump(exclude_none=True), keys))

    def element_size(self, test: Strength) -> float | None:
        """That which a specimen's own shape asks for at its root, in mm."""
        if not (keys := test.origin.get("specimen")):
            return None
        plugin = plugins.load(plugins.SPECIMENS, keys["shape"])
        own = {key: v for key, v in keys.items() if key not in SpecimenTable.model_fields}
        with error_context(test.label):
            specimen = plugin(self.known, **plugins.checked_options(plugin, own))
        return float(specimen.element_size * specimen.scale)

    def _table(self, test: Strength, lengths: Keys) -> Keys:
        """A plain bar is assessed at its surface, as its limit is defined there."""
        own = test.notch | {"direction": self.options.direction}
        average = {key: value for key, value in own.items() if key in self.takes and value}
        keys: Keys = {"criterion": self.criterion, "at": test.at, "affected_depth": False}
        keys["average"] = None if test.is_plain else {"method": self.method} | average | lengths
        return self.criterion_options | keys

    @contextmanager
    def job(
        self, test: Strength, amplitude: float, keys: Keys, lengths: Sequence[Keys], **more: Keys
    ) -> Iterator[PreparedJob]:
        """With those ``keys`` in the material, and an assessment for each of the ``lengths``."""
        with error_context("the fitted constants are not valid"):
            material = self.material(keys)
        job = {
            "material": material,
            "load": [load | {"amplitude": amplitude * load["amplitude"]} for load in test.loads],
            "assess": [
                self._table(test, each) | ({"name": str(n)} if n else {})
                for n, each in enumerate(lengths)
            ],
        }
        with error_context(test.label):
            loaded = load_job(merged(test.origin, more) | job, self.files.fit_file)
            run = PreparedJob(loaded)
            self.files.note([*loaded.inputs, *run.data_files()])
            yield run

    def _noting(self, task: Callable[[Item], Result], item: Item) -> tuple[Result, list[Path]]:
        return task(item), self.files.inputs

    def map(self, task: Callable[[Item], Result], items: Iterable[Item]) -> list[Result]:
        """On the current workers, for tasks that run this rig's jobs."""
        found = list(workers.current().map(partial(self._noting, task), items))
        self.files.note([path for _, inputs in found for path in inputs])
        return [result for result, _ in found]

    def assess(
        self, test: Strength, amplitude: float, keys: Keys, lengths: Keys, **more: Keys
    ) -> tuple[Keys, list[str]]:
        """The record of a run, and those of its warnings that bear on a fit."""
        with self.job(test, amplitude, keys, [lengths], **more) as run:
            result = assess_job(run)
            (record,) = summarise(result)["assessments"].values()
        return dict(record), warning_texts(result, leave_out=_IRRELEVANT_CODES)
