import dagster as dg
import pytest
from dagster._core.asset_graph_view.asset_graph_view import AssetGraphView
from dagster._core.definitions.data_version import CachingStaleStatusResolver, StaleStatus
from dagster_shared.serdes import deserialize_value, serialize_value

from liptp_assets.defs.partitions import SERVED_VARIABLE, LevelMapping
from liptp_assets.pipeline.partition import Partition
from liptp_assets_tests.datasets import drop_condition, edit_table

ASSETS = {
    "datasets": "measurements qc_metrics pair_z_scores dataset_z_scores dataset_report "
    "dataset_results",
    "conditions": "scaled_intensities gp_posteriors curve_areas profile_clusters peptide_scores "
    "peptide_positions residue_scores protein_scores melting_shifts score_error_rates "
    "result_tables gradient_end_tests annotation_tests domain_shifts scored_structures "
    "diagnostics report authors_files",
    "studies": "perturbation_z_scores combined_z_scores study_summary study_report study_results",
}


def materialise(lab, job, key, assets, **options):
    return lab.definitions.resolve_job_def(job).execute_in_process(
        instance=lab.instance,
        partition_key=key,
        asset_selection=[dg.AssetKey(name) for name in assets],
        **options,
    )


def test_the_graph_has_its_released_keys_and_explains_itself(lab):
    dg.Definitions.validate_loadable(lab.definitions)
    graph = lab.definitions.resolve_asset_graph()
    nodes = [graph.get(key) for key in graph.materializable_asset_keys]
    assert {node.key.to_user_string(): node.partitions_def.name for node in nodes} == {
        name: partitions for partitions, names in ASSETS.items() for name in names.split()
    }
    for node in nodes:
        assert node.description and node.kinds and node.metadata["dagster/column_schema"].columns
    assert dg.AssetKey(["files", "exports"]) in graph.get(dg.AssetKey("measurements")).parent_keys
    assert not lab.instance.telemetry_enabled


def test_only_the_pairs_that_exist_are_partitions_and_a_departed_one_goes(lab):
    keys = {"first@TMAO", "first@Betaine", "second@Urea"}
    assert set(lab.instance.get_dynamic_partitions("conditions")) == keys
    drop_condition(lab.home.inbox / "first", "Betaine")
    materialise(lab, "read_dataset", "first", ["measurements"])
    assert set(lab.instance.get_dynamic_partitions("conditions")) == keys - {"first@Betaine"}


def test_lineage_and_staleness_cross_the_levels(lab):
    graph = lab.definitions.resolve_asset_graph()

    def parents(asset, key, parent):
        found = graph.get_parent_partition_keys_for_child(
            key, dg.AssetKey(parent), dg.AssetKey(asset)
        )
        return set(found.partitions_subset.get_partition_keys())

    def is_stale(asset, key):
        view = AssetGraphView.for_test(lab.definitions, lab.instance)
        resolver = CachingStaleStatusResolver(lab.instance, graph, view)
        return resolver.get_status(dg.AssetKey(asset), key) == StaleStatus.STALE

    with dg.partition_loading_context(dynamic_partitions_store=lab.instance):
        assert parents("scaled_intensities", "second@Urea", "measurements") == {"second"}
        assert parents("pair_z_scores", "first", "melting_shifts") == {
            "first@TMAO",
            "first@Betaine",
        }
        assert parents("perturbation_z_scores", "other", "dataset_z_scores") == {"second"}
    assert not is_stale("measurements", "second")
    assert not is_stale("scaled_intensities", "second@Urea")

    edit_table(lab.home.inbox / "second" / "export.tsv", lambda table: table.iloc[5:])
    materialise(lab, "read_dataset", "second", ["measurements"])
    assert is_stale("scaled_intensities", "second@Urea")
    assert not is_stale("scaled_intensities", "first@TMAO")
    assert not is_stale("perturbation_z_scores", "other")


def test_a_host_that_does_not_know_the_mapping_gets_one_of_dagsters(monkeypatch):
    mapping = LevelMapping("home", "dataset", "condition")
    assert type(deserialize_value(serialize_value(mapping))) is dg.AllPartitionMapping
    monkeypatch.setenv(SERVED_VARIABLE, "1")
    assert deserialize_value(serialize_value(mapping)) == mapping


def test_a_materialisation_records_metadata_and_checks(lab):
    result = materialise(
        lab, "analyse_condition", "first@TMAO", ["scaled_intensities", "gp_posteriors"]
    )
    scaled, fitted = (
        event.materialization.metadata for event in result.get_asset_materialization_events()
    )
    rows = "dagster/partition_row_count"
    assert fitted[rows].value == 3 * scaled[rows].value > 0
    assert sum(scaled["dropped rows"].value.values()) > 0
    assert scaled["preview"].value.startswith("| peptide | protein |")
    assert "image/svg+xml" in fitted["plot"].value
    (check,) = result.get_asset_check_evaluations()
    assert (check.check_name, check.passed, check.partition) == (
        "peptides_kept",
        True,
        "first@TMAO",
    )


def test_the_launchpad_overrides_settings_and_a_check_warns(lab):
    config = {"resources": {"settings": {"config": {"thermal": {"quantity_floor": 1e12}}}}}
    result = materialise(
        lab, "analyse_condition", "first@TMAO", ["scaled_intensities"], run_config=config
    )
    (check,) = result.get_asset_check_evaluations()
    assert (check.passed, check.severity) == (False, dg.AssetCheckSeverity.WARN)
    load = lab.definitions.load_asset_value
    assert load(
        "scaled_intensities", partition_key="first@TMAO", instance=lab.instance
    ).peptides.empty


def test_bad_input_is_a_failure_with_its_plain_cause_and_a_note(lab):
    (lab.home.inbox / "first" / "export.tsv").write_text("")
    with pytest.raises(dg.Failure, match=r"export\.tsv.*empty"):
        materialise(lab, "read_dataset", "first", ["measurements"])
    assert "empty" in lab.home.note(Partition("dataset", "first")).read_text("utf-8")
