"""Do the stabilised proteins already differ from the control before they melt?"""

import numpy as np
import pandas as pd

from liptp_assets.analyses.calls import is_significant, is_stabilised, is_tested
from liptp_assets.schemas.analyses import NATIVE_DIFFERENCES
from liptp_assets.schemas.results import ConditionResults
from liptp_assets.schemas.zscores import GradientEndTests
from liptp_assets.settings.report import ReportSettings
from liptp_assets.statistics import benjamini_hochberg

# Single peptides reach small p-values by noise, or by a shifted curve's foot, far too often.
MIN_PEPTIDE_LOG2_CHANGE = 1.0


def count_native_differences(
    results: ConditionResults, tests: GradientEndTests, settings: ReportSettings
) -> pd.DataFrame:
    """`NATIVE_DIFFERENCES`, among the proteins that have both a shift and a native-state test."""
    proteins = results.proteins[is_tested(results.proteins)]
    is_in_group = is_stabilised(proteins, settings)
    # The results name a peptide's protein as the FASTA does, which the export may not.
    peptides = tests.peptides.drop(columns="protein").merge(
        results.peptides[["peptide", "protein"]], on="peptide", validate="many_to_one"
    )
    is_slight = peptides["effect"].abs() < MIN_PEPTIDE_LOG2_CHANGE
    peptides["p_value"] = peptides["p_value"].mask(is_slight & peptides["p_value"].notna(), 1.0)
    rows = []
    for level, table in (("protein", tests.proteins), ("peptide", peptides)):
        native = table[(table["question"] == "native_state") & table["p_value"].notna()]
        protein_tests = _test_any(native).reindex(proteins["protein"])
        has_test = protein_tests["q_value"].notna().to_numpy()
        if not has_test.any():
            continue
        for group in (True, False):
            differs = is_significant(protein_tests, settings)[has_test & (is_in_group == group)]
            share = differs.mean() if len(differs) else np.nan
            rows.append((level, group, len(differs), differs.sum(), share))
    return NATIVE_DIFFERENCES.conform(pd.DataFrame(rows, columns=NATIVE_DIFFERENCES.names))


def _test_any(tests: pd.DataFrame) -> pd.DataFrame:
    """A q-value per protein for "at least one of its rows differs".

    The least p-value is corrected for the protein's number of rows (Bonferroni), or else most
    large proteins would differ by chance. A protein with one row keeps its q-value.
    """
    p_values = tests.groupby("protein")["p_value"].agg(["min", "size"])
    corrected = (p_values["min"] * p_values["size"]).clip(upper=1)
    return pd.DataFrame({"q_value": benjamini_hochberg(corrected.to_numpy(float))}, p_values.index)
