"""Bringing a dataset or study up to date in this process, as ordinary Dagster runs."""

import uuid
from contextlib import suppress
from dataclasses import dataclass

import dagster as dg

from liptp_assets.defs.partitions import register_partitions
from liptp_assets.defs.recovery import IN_PROCESS_TAG, showing_life
from liptp_assets.errors import InputError
from liptp_assets.pipeline.home import Home
from liptp_assets.pipeline.partition import Partition
from liptp_assets.pipeline.planning import Work, jobs_of, plan_job
from liptp_assets.pipeline.problems import Problem, clear_problem, input_state, report_problem
from liptp_assets.pipeline.removal import remove_if_deserted
from liptp_assets.pipeline.subject import Subject

# Errors reach the caller as exceptions, and everything is in the event log.
_QUIET = {"loggers": {"console": {"config": {"log_level": "CRITICAL"}}}}


@dataclass(frozen=True)
class Runner:
    home: Home
    instance: dg.DagsterInstance
    definitions: dg.Definitions

    def bring_up_to_date(self, owner: Partition, force: bool = False) -> list[Work]:
        """Run what is due, or everything. Returns the runs made; bad input is an `InputError`."""
        done: list[Work] = []
        with self.home.lock(owner):
            if not remove_if_deserted(self.home, owner):
                for job in jobs_of(owner):
                    try:
                        planned = plan_job(Subject(self.home, owner), job, force=force)
                    except InputError as error:
                        state = input_state(self.home, owner)
                        with suppress(OSError):
                            report_problem(self.home, owner, Problem(str(error), state))
                        raise
                    register_partitions(self.instance, self.home, owner)
                    for work in planned:
                        self._execute(work)
                        done.append(work)
                clear_problem(self.home, owner)
            register_partitions(self.instance, self.home, owner)
        return done

    def _execute(self, work: Work) -> None:
        run_id = str(uuid.uuid4())
        with showing_life(self.home, run_id):
            try:
                self.definitions.resolve_job_def(work.job).execute_in_process(
                    run_config=_QUIET,
                    instance=self.instance,
                    partition_key=work.partition.key,
                    asset_selection=[dg.AssetKey(name) for name in work.stages],
                    run_id=run_id,
                    tags={IN_PROCESS_TAG: "true"},
                )
            except dg.Failure as failure:
                raise (failure.__cause__ or failure) from None
