"""What is due to run. `liptp run`, the sensor and the schedule all ask here."""

from dataclasses import dataclass

from liptp_assets.pipeline.fingerprints import is_current
from liptp_assets.pipeline.graph import STAGES
from liptp_assets.pipeline.partition import Partition
from liptp_assets.pipeline.stage import JOB_LEVELS, Job, Stage
from liptp_assets.pipeline.store import Store
from liptp_assets.pipeline.subject import Subject

HURRIED_HASH_BYTES = 64_000_000
"""The largest file that a sensor or schedule hashes itself, rather than leave it to a run."""


@dataclass(frozen=True)
class Work:
    """One run."""

    job: Job
    partition: Partition
    stages: tuple[str, ...]


def jobs_of(owner: Partition) -> list[Job]:
    is_study = owner.level == "study"
    return [job for job, level in JOB_LEVELS.items() if (level == "study") == is_study]


def plan_job(
    subject: Subject, job: Job, *, force: bool = False, keeps_overrides: bool = False
) -> list[Work]:
    """The due stages of one job, per partition. It is exact once the earlier jobs are done.

    With ``keeps_overrides``, an output is not due merely for having been made with settings
    from the Launchpad.
    """
    store = Store(subject.home)
    if job == "merge_study" and not _has_anything_to_merge(store, subject.owner):
        return []
    stages = [each for each in STAGES.values() if each.job == job and each.applies_to(subject)]
    planned = []
    for partition in subject.home.related(subject.owner, JOB_LEVELS[job]):
        due: list[Stage] = []
        for stage in stages:
            is_reached = force or any(need in due for need in stage.needs)
            if is_reached or not is_current(subject, store, stage, partition, keeps_overrides):
                due.append(stage)
        if due:
            planned.append(Work(job, partition, tuple(stage.name for stage in due)))
    return planned


def _has_anything_to_merge(store: Store, study: Partition) -> bool:
    """A study whose only dataset is broken gets no empty results."""
    owners = [study, *store.home.related(study, "dataset")]
    return any(store.record(f"{owner.level}_results", owner) for owner in owners)


def next_work(subject: Subject, *, keeps_overrides: bool = False) -> list[Work]:
    """The runs that can start now; none if all is current."""
    for job in jobs_of(subject.owner):
        if planned := plan_job(subject, job, keeps_overrides=keeps_overrides):
            return planned
    return []


def failing_work(owner: Partition) -> Work:
    """The run in which to show an error that came up while planning."""
    job = jobs_of(owner)[0]
    return Work(job, owner, (next(each.name for each in STAGES.values() if each.job == job),))
