"""The pipeline without Dagster, which is several times quicker for a test."""

from liptp_assets.pipeline.execution import run_stage
from liptp_assets.pipeline.graph import STAGES
from liptp_assets.pipeline.planning import next_work
from liptp_assets.pipeline.removal import remove_if_deserted
from liptp_assets.pipeline.store import Store
from liptp_assets.pipeline.subject import Subject


def do(home, work, overrides=None):
    subject, store = Subject(home, work.partition.owner, overrides), Store(home)
    for name in work.stages:
        run_stage(subject, store, STAGES[name], work.partition, "no run")


def update(home, folder):
    """Run what is due for a dataset and all studies. Returns the stages by partition key."""
    done = {}

    def finish(owner):
        while planned := next_work(Subject(home, owner)):
            for work in planned:
                assert not set(work.stages) & done.get(work.partition.key, set()), "due twice"
                do(home, work)
                done.setdefault(work.partition.key, set()).update(work.stages)

    finish(home.enter_dataset(folder))
    for study in home.owners("study"):
        if not remove_if_deserted(home, study):
            finish(study)
    return done
