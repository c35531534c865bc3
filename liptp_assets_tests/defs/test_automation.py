import dagster as dg
import pytest

from liptp_assets.defs.recovery import IN_PROCESS_TAG, fail_dead_runs, showing_life
from liptp_assets_tests.datasets import snapshot, write_thermal

pytestmark = pytest.mark.slow


def tick(lab, cursor):
    sensor = lab.definitions.resolve_sensor_def("inbox")
    context = dg.build_sensor_context(
        instance_ref=lab.instance.get_ref(), cursor=cursor, definitions=lab.definitions
    )
    with context:
        return sensor.evaluate_tick(context)


def nightly(lab):
    schedule = lab.definitions.resolve_schedule_def("nightly_reprocessing")
    return schedule.evaluate_tick(dg.build_schedule_context(lab.instance)).run_requests


def add_run(lab, status, tags=None):
    job = lab.definitions.resolve_job_def("reprocess_outdated")
    return lab.instance.create_run_for_job(job, status=status, tags=tags)


def computed_by(lab, job):
    """The asset and partition of everything that the job's nested runs materialise."""
    before = {run.run_id for run in lab.instance.get_runs()}
    lab.definitions.resolve_job_def(job).execute_in_process(instance=lab.instance)
    runs = [run for run in lab.instance.get_runs() if run.run_id not in before]
    return {
        (key.to_user_string(), run.tags["dagster/partition"])
        for run in runs
        for key in run.asset_selection or ()
    }


def test_the_sensor_and_the_schedule_are_on(lab):
    sensor = lab.definitions.resolve_sensor_def("inbox")
    schedule = lab.definitions.resolve_schedule_def("nightly_reprocessing")
    assert sensor.default_status == dg.DefaultSensorStatus.RUNNING
    assert schedule.default_status == dg.DefaultScheduleStatus.RUNNING


def test_the_sensor_registers_and_requests_only_the_new_dataset(lab):
    write_thermal(lab.home.inbox / "third", seed=2)
    seen = tick(lab, None)
    assert not seen.run_requests
    (request,) = tick(lab, seen.cursor).run_requests
    assert (request.job_name, request.partition_key) == ("read_dataset", "third")
    assert lab.instance.has_dynamic_partition("datasets", "third")


def test_the_schedule_reprocesses_exactly_what_is_out_of_date(lab):
    assert not nightly(lab)
    (lab.home.inbox / "second" / "liptp.toml").write_text('study = "other"\nthermal.quantile = 0.9')
    assert len(nightly(lab)) == 1
    computed = computed_by(lab, "reprocess_outdated")
    assert {key for _, key in computed} == {"second@Urea", "second", "other"}
    assert ("protein_scores", "second@Urea") in computed
    assert ("gp_posteriors", "second@Urea") not in computed
    assert not nightly(lab)


def test_everything_can_be_forced_and_gives_the_same_bytes(lab):
    before = snapshot(lab.home.results)
    computed = computed_by(lab, "reprocess_everything")
    assert {key for asset, key in computed if asset == "gp_posteriors"} == {
        *lab.instance.get_dynamic_partitions("conditions")
    }
    assert ("combined_z_scores", "default") in computed
    assert snapshot(lab.home.results) == before


def test_dead_runs_are_failed_and_live_ones_left(lab):
    started = dg.DagsterRunStatus.STARTED
    dead, alive = (add_run(lab, started, {IN_PROCESS_TAG: "true"}) for _ in range(2))
    launching = add_run(lab, dg.DagsterRunStatus.STARTING)
    with showing_life(lab.home, alive.run_id):
        live = fail_dead_runs(lab.instance, lab.home)
        assert {run.run_id for run in live} == {alive.run_id, launching.run_id}
        live = fail_dead_runs(lab.instance, lab.home, is_starting_up=True)
        assert {run.run_id for run in live} == {alive.run_id}
    assert lab.instance.get_run_by_id(dead.run_id).status == dg.DagsterRunStatus.FAILURE
