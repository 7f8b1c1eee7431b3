"""The pipeline, from a job's result files to its verdicts. docs/architecture.md follows it."""

from dataclasses import dataclass, replace

from fepost.assessment.checks import check_assessment
from fepost.assessment.result import AssessmentResult, FatigueStrength, Outcome, assessment_result
from fepost.assessment.result_map import ResultMap
from fepost.core.checklist import review
from fepost.core.diagnostics import Diagnostic, decide_verdict
from fepost.core.progress import ProgressCallback, no_progress
from fepost.core.schema import error_context
from fepost.job.schema import Job
from fepost.pipeline.chunks import ChunkRunner
from fepost.pipeline.fatigue_strength import find_strength
from fepost.pipeline.job_checks import check_job
from fepost.pipeline.prepared_job import PreparedJob


@dataclass(frozen=True)
class JobResult:
    job: PreparedJob
    diagnostics: list[Diagnostic]  # of the job as a whole
    assessments: list[AssessmentResult]


def assess_job(
    job: PreparedJob,
    progress: ProgressCallback = no_progress,
    chunks: ChunkRunner | None = None,
    for_report: bool = False,
) -> JobResult:
    """Read the stresses of a job, and take each of its assessments to a verdict.

    By default the chunks are evaluated in this process, and no checkpoint is kept.
    """
    chunks = chunks or ChunkRunner(job.evaluate_chunk)
    job.read_unit_stresses(progress)
    job_diagnostics = check_job(job)
    results = []
    for index, assessment in enumerate(job.assessments):
        with error_context(assessment.name):
            point_results = chunks.evaluate(index, assessment, progress)
            result_map = ResultMap(assessment, point_results)
            diagnostics = check_assessment(result_map) + job.provider.check(assessment.table)
            strength = _strength(job, index, result_map)
            safety_factor = result_map.safety_factor
            if strength:
                diagnostics += strength.diagnostics
                safety_factor = strength.safety_factor
            findings = job_diagnostics + diagnostics
            checks = review(findings, assessment.table.accept)
            verdict = decide_verdict(safety_factor, findings, assessment.table.accept)
            outcome = Outcome(verdict, safety_factor, checks, diagnostics, strength)
            results.append(assessment_result(result_map, outcome, for_report))
    return JobResult(job, job_diagnostics, results)


def _strength(job: PreparedJob, index: int, result_map: ResultMap) -> FatigueStrength | None:
    """Find the fatigue strength of a study. Where the solve is not linear, each trial is a job."""

    def assess_trial(trial: Job) -> AssessmentResult:
        (result,) = assess_job(PreparedJob(replace(job.loaded, job=trial))).assessments
        return result

    is_linear = job.provider.is_linear(result_map.assessment.table)
    keys = job.loaded.job
    return find_strength(keys, keys.assess[index], result_map, None if is_linear else assess_trial)
