"""All stages, each after those that it needs."""

from typing import Any

from liptp_assets.pipeline.stage import Stage
from liptp_assets.pipeline.stages.publication import dataset_results, study_results


def _in_order(*last: Stage[Any]) -> dict[str, Stage[Any]]:
    stages: dict[str, Stage[Any]] = {}

    def add(stage: Stage[Any]) -> None:
        if stage.name not in stages:
            for need in stage.needs:
                add(need)
            stages[stage.name] = stage

    for stage in last:
        add(stage)
    return stages


STAGES = _in_order(dataset_results, study_results)
