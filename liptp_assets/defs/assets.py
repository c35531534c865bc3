"""Each stage as a partitioned asset, and the user's files as the sources above them."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

import dagster as dg

from liptp_assets.defs.checks import check_results, check_specs
from liptp_assets.defs.metadata import column_schema, describe_output
from liptp_assets.defs.partitions import PARTITIONS, LevelMapping, register_partitions
from liptp_assets.errors import InputError
from liptp_assets.pipeline.execution import OutOfOrderError, run_stage
from liptp_assets.pipeline.home import Home
from liptp_assets.pipeline.partition import Partition
from liptp_assets.pipeline.problems import Problem, input_state, report_problem
from liptp_assets.pipeline.stage import Stage
from liptp_assets.pipeline.subject import Subject

OnStep = Callable[[str, Partition], None]

FILE_ROLES = {
    "exports": "The search engine's export, or a tidy or wide table of intensities.",
    "annotations": "The condition, temperature and replicate of each run.",
    "fastas": "The organism's proteome.",
    "comparisons": "The pairs of conditions to compare.",
    "pair_results": "Results of pairwise tests done elsewhere.",
    "gene_maps": "The gene of each protein, for merging across datasets.",
    "qc_files": "MASIC tables or spectra, with identifications.",
    "structures": "PDB or mmCIF files.",
    "protein_annotations": "Sets of proteins, such as GO terms, and numeric features.",
    "domains": "Residue ranges of domains.",
}


def build_source_assets() -> list[dg.AssetSpec]:
    return [
        dg.AssetSpec(
            _source_key(role),
            description=description,
            group_name="your_files",
            kinds={"file"},
            partitions_def=PARTITIONS["dataset"],
        )
        for role, description in FILE_ROLES.items()
    ]


def build_asset(home: Home, stage: Stage, on_step: OnStep | None) -> dg.AssetsDefinition:
    @dg.asset(
        name=stage.name,
        description=stage.description,
        group_name=stage.group,
        kinds=set(stage.kinds),
        partitions_def=PARTITIONS[stage.level],
        deps=_dependencies(home, stage),
        code_version=stage.code_version,
        metadata={"dagster/column_schema": column_schema(stage)},
        check_specs=check_specs(stage),
        required_resource_keys={"store", "settings", "subjects", "compute"},
        io_manager_key="store_reader",
    )
    def materialise(context: dg.AssetExecutionContext) -> dg.MaterializeResult:
        partition, resources = Partition(stage.level, context.partition_key), context.resources
        if on_step:
            on_step(stage.name, partition)
        with _reporting_problems(home, partition.owner, has_overrides=bool(resources.settings)):
            subject = resources.subjects(partition.owner)
            if not stage.applies_to(subject):
                reason = f"{subject.name} has no files or settings that call for this asset."
                return dg.MaterializeResult(
                    metadata={"not applicable": reason}, check_results=check_results(stage, None)
                )
            with resources.compute.workers(subject.settings.compute) as map_shards:
                output, record = run_stage(
                    subject, resources.store, stage, partition, context.run.run_id, map_shards
                )
        if stage.level == "dataset":
            register_partitions(context.instance, home, partition)
        _observe_files(context, subject, stage)
        return dg.MaterializeResult(
            metadata=describe_output(resources.store, stage, partition, output, record),
            data_version=dg.DataVersion(record.data_version),
            check_results=check_results(stage, output),
        )

    return materialise


def _source_key(role: str) -> dg.AssetKey:
    return dg.AssetKey(["files", role])


def _dependencies(home: Home, stage: Stage) -> list[dg.AssetDep]:
    upstream = [(_source_key(role), "dataset") for role in stage.files]
    upstream += [(dg.AssetKey(need.name), need.level) for need in stage.needs]
    return [
        dg.AssetDep(key)
        if level == stage.level
        else dg.AssetDep(key, partition_mapping=LevelMapping(str(home.root), level, stage.level))
        for key, level in upstream
    ]


def _observe_files(context: dg.AssetExecutionContext, subject: Subject, stage: Stage) -> None:
    for role in stage.files:
        if hashes := subject.file_hashes([role]):
            metadata: dict[str, dg.MetadataValue] = {
                "SHA-256": dg.MetadataValue.json(hashes),
                "folder": dg.MetadataValue.text(str(subject.folder)),
            }
            context.log_event(
                dg.AssetObservation(
                    _source_key(role), partition=subject.owner.key, metadata=metadata
                )
            )


@contextmanager
def _reporting_problems(home: Home, owner: Partition, has_overrides: bool) -> Iterator[None]:
    """Show bad input as its plain message, and remember what is wrong with the owner itself."""
    state = None
    try:
        state = input_state(home, owner)
        yield
    except Exception as error:
        is_bad_input = isinstance(error, InputError)
        if home.entry(owner) and not has_overrides and not isinstance(error, OutOfOrderError):
            message = str(error) if is_bad_input else f"{type(error).__name__}: {error}"
            with suppress(OSError):  # On a full disk, the first error is the one to tell.
                report_problem(home, owner, Problem(message, state if is_bad_input else None))
        if is_bad_input:
            raise dg.Failure(str(error), allow_retries=False) from error
        raise
