"""The four asset jobs, through which every dataset goes in turn."""

from typing import Any

import dagster as dg

from liptp_assets.pipeline.graph import STAGES
from liptp_assets.pipeline.stage import Job

_DESCRIPTIONS: dict[Job, str] = {
    "read_dataset": "Read a dataset's files, find its conditions and judge its runs.",
    "analyse_condition": "Compare one condition of a dataset with its control.",
    "finish_dataset": "Compute a dataset's Z scores and publish all its results.",
    "merge_study": "Merge the datasets of a study and publish its results.",
}


def build_asset_jobs() -> list[Any]:
    return [
        dg.define_asset_job(
            job,
            selection=[stage.name for stage in STAGES.values() if stage.job == job],
            description=description,
        )
        for job, description in _DESCRIPTIONS.items()
    ]
