"""One job from its origin to its results: read, load, assess."""

from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from fepost import cautions
from fepost.analysis import settle_analysis
from fepost.assessment import Assessment
from fepost.averaging.assessment import AveragedAssessment
from fepost.averaging.space import Space
from fepost.criteria.energy import CyclicEnergy
from fepost.criteria.values import Values
from fepost.evaluation import prepare
from fepost.execution.chunks import Chunks, Order
from fepost.execution.footprint import footprint
from fepost.execution.memory import budget
from fepost.histories.channels import Channels
from fepost.histories.loading import HistoryLoading
from fepost.job.files import LoadedJob
from fepost.job.schema import Assess, Job, Load, Rainflow
from fepost.loading import Loading
from fepost.material import Material
from fepost.origin import Files, Origin
from fepost.plasticity.cyclic_energy import CyclicEnergyAssessment
from fepost.progress import Progress, quietly
from fepost.results import Results
from fepost.schema import within
from fepost.specimens.origin import SpecimenOrigin
from fepost.studies.strength import at_life, strength_record
from fepost.summary import assessment_record, details_record, inputs_record
from fepost.surface import free_surface
from fepost.toml import code_page_warnings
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
        self._origin: Origin = (
            SpecimenOrigin(loaded.job, folder) if loaded.job.specimen else Files(loaded)
        )
        self._job, self.assessments = self._origin.job, []
        for table in self._job.assess:
            with within(table.name if table.name != table.criterion else ""):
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
        with within(model._path):
            self._mesh = settle_analysis(model._mesh, self._job.model.analysis)
            self._surface = free_surface(self._mesh, self._job.model.symmetry)
        symmetry, material = self._job.model.symmetry, self._job.material
        self.space = Space(self._mesh, self._surface, symmetry, self._loading, material)
        self.space.undisturbed = self._origin.undisturbed()
        self._spaces: dict[tuple[Load, ...], Space] = {}
        for assessment in self.assessments:
            with within(assessment.table.title):
                assessment.place(self._space_under(self._origin.loads_for(assessment.table)))

    def _space_under(self, loads: tuple[Load, ...]) -> Space:
        if loads == self._job.load:
            return self.space
        if loads not in self._spaces:
            loading = Loading(self._loading.model, loads, self._origin.open)
            self._spaces[loads] = self.space.under(loading)
        return self._spaces[loads]

    def data_files(self) -> list[Path]:
        """All that it reads, but for the job and material files."""
        return list(dict.fromkeys([*self._origin.inputs(), *self._channels.inputs]))

    def read(self, progress: Progress = quietly) -> None:
        for space in (self.space, *self._spaces.values()):
            space.loading.read(partial(progress, "Reading frames"))

    def _remarks(self) -> tuple[list[str], list[str]]:
        """Warnings and doubts about the whole job."""
        models = self._origin.models.values()
        doubts = [text for model in models for text in model._source.doubts]
        doubts += cautions.unit_doubts(self._job, self._loading, models)
        doubts += cautions.job_doubts(self._job, self._loading)
        warnings = [text for model in models for text in model._source.warnings]
        warnings += [text for path in self._loaded.inputs for text in code_page_warnings(path)]
        return [*warnings, *cautions.about_job(self._job, self._loading)], doubts

    def _assess_again(self, job: Job) -> dict[str, Any]:
        results = Run(replace(self._loaded, job=job)).compute()
        return dict(*results.summary["assessments"].values())

    def chunk(self, order: Order) -> Values:
        index, rows = order
        return self.assessments[index].chunk(rows)

    def compute(
        self, progress: Progress = quietly, chunks: Chunks | None = None, in_detail: bool = False
    ) -> Results:
        """Without ``chunks``, they are computed here and not kept. Details are for a report."""
        chunks, details = chunks or Chunks(self.chunk), {}
        self.read(progress)
        warnings, doubts = self._remarks()
        warnings, fields, records = [*doubts, *warnings], dict[str, Array](), {}
        for index, assessment in enumerate(self.assessments):
            table, name = assessment.table, assessment.table.title
            with within(name):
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
        return Results(self._mesh, fields, summary, details)
