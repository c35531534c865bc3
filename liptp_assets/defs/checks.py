"""Asset checks. They warn, and hold back no result."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import dagster as dg

from liptp_assets.defs.partitions import PARTITIONS
from liptp_assets.pipeline.stage import Stage
from liptp_assets.schemas.analyses import ConditionDiagnostics
from liptp_assets.schemas.qc import FLAG_KINDS, RunQuality

Verdict = tuple[bool, str]
_NOTHING_TO_JUDGE = (True, "This dataset has nothing to judge it by.")
MIN_KEPT_SHARE = 0.5
MIN_LOCATED_SHARE = 0.9


@dataclass(frozen=True)
class Check:
    asset: str
    name: str
    description: str
    judge: Callable[[Any], Verdict]


def _judge_share(kept: int, left_out: int, least: float, what: str) -> Verdict:
    if not (total := kept + left_out):
        return _NOTHING_TO_JUDGE
    return kept >= least * total, f"{kept:,} of {total:,} ({kept / total:.0%}) {what}."


def _judge_flags(kind: str, quality: RunQuality) -> Verdict:
    flags = quality.flags[quality.flags["kind"] == kind]
    return flags.empty, "\n".join(flags["message"]) or "No run is flagged."


def _judge_diagnosed(name: str, diagnostics: ConditionDiagnostics) -> Verdict:
    rows = diagnostics.checks[diagnostics.checks["check"] == name]
    if rows.empty:
        return _NOTHING_TO_JUDGE
    return bool(rows["is_passed"].iloc[0]), rows["message"].iloc[0]


CHECKS = (
    Check(
        "scaled_intensities",
        "peptides_kept",
        f"At least {MIN_KEPT_SHARE:.0%} of the peptides pass the filters.",
        lambda out: _judge_share(
            len(out.peptides), len(out.excluded), MIN_KEPT_SHARE, "pass the filters"
        ),
    ),
    Check(
        "peptide_positions",
        "fasta_match_rate",
        f"At least {MIN_LOCATED_SHARE:.0%} of the peptides occur exactly once in the FASTA.",
        lambda out: _judge_share(
            len(out.positions), len(out.excluded), MIN_LOCATED_SHARE, "occur once in the FASTA"
        ),
    ),
    Check(
        "diagnostics",
        "fit_quality",
        "Most profiles are fitted well enough to be scored.",
        partial(_judge_diagnosed, "fits"),
    ),
    Check(
        "diagnostics",
        "replicate_agreement",
        "The replicates' melting profiles correlate.",
        partial(_judge_diagnosed, "agreement"),
    ),
    Check(
        "diagnostics",
        "error_rate_available",
        "There are replicates, so that shifts have p and q-values.",
        partial(_judge_diagnosed, "replicates"),
    ),
    *(
        Check("qc_metrics", f"no_{kind}", f"Warns if: {meaning}", partial(_judge_flags, kind))
        for kind, meaning in FLAG_KINDS.items()
    ),
)


def check_specs(stage: Stage) -> list[dg.AssetCheckSpec]:
    with warnings.catch_warnings():
        # Without this preview parameter, a check would not say which dataset it judged.
        warnings.filterwarnings("ignore", ".*partition", dg.PreviewWarning)
        return [
            dg.AssetCheckSpec(
                check.name,
                asset=stage.name,
                description=check.description,
                partitions_def=PARTITIONS[stage.level],
            )
            for check in CHECKS
            if check.asset == stage.name
        ]


def check_results(stage: Stage, output: Any) -> list[dg.AssetCheckResult]:
    results = []
    for check in CHECKS:
        if check.asset == stage.name:
            is_passed, message = _NOTHING_TO_JUDGE if output is None else check.judge(output)
            results.append(
                dg.AssetCheckResult(
                    check_name=check.name,
                    passed=bool(is_passed),
                    severity=dg.AssetCheckSeverity.WARN,
                    metadata={"finding": message},
                )
            )
    return results
