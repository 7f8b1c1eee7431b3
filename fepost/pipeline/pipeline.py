"""One job from its origin to its results: read, load, assess."""

from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from fepost.assessment.assessment import Assessment
from fepost.assessment.averaged import AveragedAssessment
from fepost.assessment.cyclic_energy import CyclicEnergyAssessment
from fepost.assessment.evaluation import prepare
from fepost.averaging.stress_field import StressField
from fepost.core.memory import budget
from fepost.core.progress import Progress, no_progress
from fepost.core.schema import error_context
from fepost.core.toml import code_page_warnings
from fepost.criteria.energy import CyclicEnergy
from fepost.criteria.point_results import PointResults
from fepost.job.files import LoadedJob
from fepost.job.schema import Assess, Job, Load, Rainflow
from fepost.loads.channels import Channels
from fepost.loads.history_loading import HistoryLoading
from fepost.loads.superposition import Loading
from fepost.materials.material import Material
from fepost.model.analysis_type import settle_analysis
from fepost.model.surface import free_surface
from fepost.pipeline import job_checks as cautions
from fepost.pipeline.chunks import Chunks, Order
from fepost.pipeline.fatigue_strength import at_life, strength_record
from fepost.pipeline.memory_estimate import footprint
from fepost.pipeline.model_provider import FileProvider, ModelProvider
from fepost.pipeline.specimen_provider import SpecimenProvider
from fepost.pipeline.summary import assessment_record, details_record, inputs_record
from fepost.results.data import ResultData
from fepost_readers.errors import InputError
from fepost_readers.source import Array


def _assessment(table: Assess, material: Material) -> Assessment:
    plain = prepare(table.criterion, material, table.model_extra or {}, tuple(Assess.model_fields))
    kind = AveragedAssessment if table.average or table.affected_depth else Assessment
    is_cyclic = isinstance(plain.criterion, CyclicEnergy)
    return (CyclicEnergyAssessment if is_cyclic else kind)(table, material, plain)


def _with_counts(job: Job) -> Job:
    if not job.is_counted:
        return job
    tables = (t.model_copy(update={"rainflow": t.rainflow or Rainflow()}) for t in job.assess)
    return job.model_copy(update={"assess": tuple(tables)})


class Run:
    """Making one checks all that can be checked without the stresses.

    A specimen keeps its solutions in ``folder``.
    """

    def __init__(self, loaded: LoadedJob, folder: Path | None = None) -> None:
        self._loaded = loaded = replace(loaded, job=at_life(_with_counts(loaded.job)))
        self._origin: ModelProvider = (
            SpecimenProvider(loaded.job, folder) if loaded.job.specimen else FileProvider(loaded)
        )
        self._job, self.assessments = self._origin.job, []
        for table in self._job.assess:
            with error_context(table.name if table.name != table.criterion else ""):
                self.assessments.append(_assessment(table, self._job.material))
        model = self._origin.open(self._job.model.file)
        self._channels, given = Channels(loaded.file), (model, self._job.load, self._origin.open)
        self._loading = (
            HistoryLoading(*given, self._job.events, self._channels)
            if self._job.is_counted
            else Loading(*given)
        )
        is_static = all(each.evaluator.criterion.static for each in self.assessments)
        if not self._loading.waveform.alternates and not is_static:
            raise InputError("no load alternates. Give one an amplitude, or a cycle of frames.")
        budget().plan(footprint(self._job, self._loading))
        with error_context(model.path):
            self._mesh = settle_analysis(model.mesh, self._job.model.analysis)
            self._surface = free_surface(self._mesh, self._job.model.symmetry)
        symmetry, material = self._job.model.symmetry, self._job.material
        self.stress_field = StressField(
            self._mesh, self._surface, symmetry, self._loading, material
        )
        self.stress_field.undisturbed = self._origin.undisturbed()
        self._spaces: dict[tuple[Load, ...], StressField] = {}
        for assessment in self.assessments:
            with error_context(assessment.table.title):
                assessment.place(self._space_under(self._origin.loads_for(assessment.table)))

    def _space_under(self, loads: tuple[Load, ...]) -> StressField:
        if loads == self._job.load:
            return self.stress_field
        if loads not in self._spaces:
            loading = Loading(self._loading.model, loads, self._origin.open)
            self._spaces[loads] = self.stress_field.under(loading)
        return self._spaces[loads]

    def data_files(self) -> list[Path]:
        """All that it reads, but for the job and material files."""
        return list(dict.fromkeys([*self._origin.inputs(), *self._channels.inputs]))

    def read(self, progress: Progress = no_progress) -> None:
        for stress_field in (self.stress_field, *self._spaces.values()):
            stress_field.loading.read(partial(progress, "Reading frames"))

    def _remarks(self) -> tuple[list[str], list[str]]:
        """Warnings and doubts about the whole job."""
        models = self._origin.models.values()
        doubts = [text for model in models for text in model.source.doubts]
        doubts += cautions.unit_doubts(self._job, self._loading, models)
        doubts += cautions.job_doubts(self._job, self._loading)
        warnings = [text for model in models for text in model.source.warnings]
        warnings += [text for path in self._loaded.inputs for text in code_page_warnings(path)]
        return [*warnings, *cautions.about_job(self._job, self._loading)], doubts

    def _assess_again(self, job: Job) -> dict[str, Any]:
        results = Run(replace(self._loaded, job=job)).compute()
        return dict(*results.summary["assessments"].values())

    def chunk(self, order: Order) -> PointResults:
        index, rows = order
        return self.assessments[index].chunk(rows)

    def compute(
        self,
        progress: Progress = no_progress,
        chunks: Chunks | None = None,
        in_detail: bool = False,
    ) -> ResultData:
        """Without ``chunks``, they are computed here and not kept. Details are for a report."""
        chunks, details = chunks or Chunks(self.chunk), {}
        self.read(progress)
        warnings, doubts = self._remarks()
        warnings, fields, records = [*doubts, *warnings], dict[str, Array](), {}
        for index, assessment in enumerate(self.assessments):
            table, name = assessment.table, assessment.table.title
            with error_context(name):
                outcome = assessment.conclude(chunks.of(index, assessment, progress))
                for own, more in zip(
                    (outcome.warnings, outcome.doubts), self._origin.remarks(table), strict=True
                ):
                    own.extend(more)
                record = assessment_record(self._mesh, assessment, outcome, bool(doubts))
                again = None if self._origin.is_linear(table) else self._assess_again
                if in_detail:
                    details[name] = details_record(assessment, outcome)
                given = self._loaded.job.assess[index]
                strength, notes = strength_record(
                    self._loaded.job, given, record, again, assessment.doubts_at
                )
            fields |= {f"{name}.{key}": values for key, values in outcome.fields.items()}
            records[name] = record | strength
            warnings += [f"{name}: {text}" for text in (*outcome.doubts, *outcome.warnings, *notes)]
        fields |= {"free_surface": self._surface.is_free, "surface_normal": self._surface.normals}
        summary = {"assessments": records, **self._origin.record()}
        summary["warnings"] = list(dict.fromkeys(warnings))
        summary |= inputs_record(self._job, self._mesh, self._loading)
        return ResultData(self._mesh, fields, summary, details)
