"""Streams exports into a few numbers per row, so that memory follows the result, not the file."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from liptp_assets.errors import InputError
from liptp_assets.readers.exports.plan import RUN_ROLES, ExportPlan
from liptp_assets.readers.files.tables import Batch, clean_text, no_rows, read_batches
from liptp_assets.settings.input import InputSettings

TRUE_WORDS = frozenset({"true", "t", "1", "1.0", "yes", "y", "+", "x", "wahr", "vrai"})
FALSE_WORDS = frozenset({"false", "f", "0", "0.0", "no", "n", "falsch", "faux"})
MIN_ROWS_TO_COMPACT = 3_000_000
EXCEL_ROWS = 2**20
_DROPPED_IF = {"is_decoy": "decoy", "is_imputed": "imputed by the search engine"}
_SEPARATOR = "\x00"


@dataclass(frozen=True)
class ExportRows:
    """The rows that have a quantity. Repeats may have been merged.

    Attributes
    ----------
    entries, runs
        The different combinations of the cells that say what was measured, and in which run.
        A column per role; `runs` also has the `place` where it was first seen.
    values
        `entry` and `run` (rows of those tables), `intensity` and any further numbers.
    n_rows
        Rows with a quantity per entry, before repeats were merged.
    """

    entries: pd.DataFrame
    runs: pd.DataFrame
    values: pd.DataFrame
    n_rows: NDArray[np.int64]
    dropped: Counter[str]


def read_rows(plans: Sequence[ExportPlan], settings: InputSettings, merge: bool) -> ExportRows:
    """Read the parts of one export, merging rows that repeat each other if asked to."""
    collector = _Collector(plans, settings, merge)
    for plan in plans:
        collector.read(plan)
    return collector.finish()


class _Vocabulary:
    """Numbers the different combinations of some text columns as they appear."""

    def __init__(self, roles: Sequence[str]) -> None:
        self._roles = roles
        self._words = pa.array([], pa.string())

    def __len__(self) -> int:
        return len(self._words)

    def encode(self, texts: Mapping[str, pa.Array]) -> NDArray[np.int32]:
        words = pc.binary_join_element_wise(*(texts.get(r, "") for r in self._roles), _SEPARATOR)
        local = words.dictionary_encode()
        is_new = pc.index_in(local.dictionary, self._words).is_null()
        if pc.any(is_new).as_py():
            self._words = pa.concat_arrays([self._words, local.dictionary.filter(is_new)])
        codes = pc.index_in(local.dictionary, self._words).to_numpy()
        return np.asarray(codes[local.indices.to_numpy()])

    def to_frame(self) -> pd.DataFrame:
        parts = pc.split_pattern(self._words, _SEPARATOR)
        columns = {role: pc.list_element(parts, index) for index, role in enumerate(self._roles)}
        return pd.DataFrame({r: pd.array(clean_text(c), dtype="str") for r, c in columns.items()})


class _Collector:
    def __init__(self, plans: Sequence[ExportPlan], settings: InputSettings, merge: bool) -> None:
        roles = {role for plan in plans for role in plan.texts} - set(_DROPPED_IF)
        self._entries = _Vocabulary(sorted(roles - set(RUN_ROLES)))
        self._runs = _Vocabulary(sorted(roles & set(RUN_ROLES)) or ["run"])
        self._settings = settings
        self._merge = merge
        self._places: list[str] = []
        self._parts: list[pd.DataFrame] = []
        self._n_compacted = 0
        self._n_rows = np.zeros(0, dtype=np.int64)
        self._dropped: Counter[str] = Counter()

    def read(self, plan: ExportPlan) -> None:
        texts, numbers = list(plan.texts.values()), [*plan.numbers.values(), *plan.q_values]
        for own in plan.runs.values():
            for role, name in own.items():
                (texts if role == "is_imputed" else numbers).append(name)
        batch = None
        for batch in read_batches(plan.layout, texts, numbers):
            self._add(plan, batch)
        if batch is None:
            raise no_rows(plan.layout)
        if batch.lines[-1] == EXCEL_ROWS and plan.layout.kind != "parquet":
            problem = f"the table ends on line {EXCEL_ROWS:,}, where Excel cuts off a longer one"
            mend = "Use the export as it was; if this one is whole, add an empty line at its top"
            raise InputError.at(plan.layout.path, problem, mend)

    def finish(self) -> ExportRows:
        runs = self._runs.to_frame().assign(place=self._places)
        values = pd.concat(self._parts, ignore_index=True)
        return ExportRows(self._entries.to_frame(), runs, values, self._n_rows, self._dropped)

    def _add(self, plan: ExportPlan, batch: Batch) -> None:
        texts = {role: batch.texts[name] for role, name in plan.texts.items()}
        runs = self._encode_runs(plan, texts, batch)
        is_kept = self._filter(texts, batch, plan.q_values)
        if not is_kept.all():
            texts = {role: cells.filter(is_kept) for role, cells in texts.items()}
        entries = self._entries.encode(texts)

        # Rows by runs: a long table has one column, whose run differs from row to row.
        sources = [{**plan.numbers, **own} for own in plan.runs.values()] or [plan.numbers]
        grids = {
            role: np.column_stack([batch.numbers[own[role]][is_kept] for own in sources])
            * plan.format.per_unit.get(role, 1)
            for role in sources[0]
            if role != "is_imputed"
        }
        self._refuse_negative(plan, grids["intensity"], batch.lines[is_kept], sources)
        is_present = np.isfinite(grids["intensity"])
        has_value = is_present.any(axis=1)
        self._dropped["no quantity"] += int((~has_value).sum())
        if "is_imputed" in sources[0]:  # Each such cell would be a row of a long report.
            flags = [_is_true(batch.texts[own["is_imputed"]])[is_kept] for own in sources]
            is_imputed = np.column_stack(flags) & is_present
            self._dropped[_DROPPED_IF["is_imputed"]] += int(is_imputed.sum())
            is_present &= ~is_imputed
        counts = np.bincount(entries[has_value], minlength=len(self._entries))
        self._n_rows = counts + np.pad(self._n_rows, (0, len(counts) - len(self._n_rows)))
        grids["entry"] = np.broadcast_to(entries[:, None], is_present.shape)
        grids["run"] = np.broadcast_to(runs if plan.runs else runs[is_kept, None], is_present.shape)
        self._store({role: grid[is_present] for role, grid in grids.items()})

    def _encode_runs(
        self, plan: ExportPlan, texts: Mapping[str, pa.Array], batch: Batch
    ) -> NDArray[np.int32]:
        codes = self._runs.encode({"run": pa.array(list(plan.runs))} if plan.runs else texts)
        if len(self._runs) > len(self._places):
            seen, firsts = np.unique(codes, return_index=True)
            for first in firsts[seen >= len(self._places)]:
                line = plan.layout.header_line if plan.runs else batch.lines[first]
                self._places.append(f"{plan.layout.path}, {plan.layout.place(line)}")
        return codes

    def _filter(
        self, texts: Mapping[str, pa.Array], batch: Batch, q_values: Sequence[str]
    ) -> NDArray[np.bool_]:
        faults = {why: _is_true(texts[role]) for role, why in _DROPPED_IF.items() if role in texts}
        limit = self._settings.max_q_value
        for name in q_values:  # In single precision, which is all that Parquet reports have.
            is_above = batch.numbers[name].astype(np.float32) > np.float32(limit)
            faults[f"{name} above {limit:g}"] = is_above
        is_kept = np.ones(len(batch.lines), dtype=bool)
        for reason, is_faulty in faults.items():
            self._dropped[reason] += int((is_kept & is_faulty).sum())
            is_kept &= ~is_faulty
        return is_kept

    def _refuse_negative(
        self,
        plan: ExportPlan,
        intensities: NDArray[np.float64],
        lines: NDArray[np.int64],
        sources: Sequence[Mapping[str, str]],
    ) -> None:
        if self._settings.scale in ("log2", "log10") or not (intensities < 0).any():
            return
        row, column = np.argwhere(intensities < 0)[0]
        problem = f"the intensity {intensities[row, column]:g} is negative"
        mend = 'If the values are logarithms, set [input] scale = "log2" or "log10"; else empty it'
        place = plan.layout.place(lines[row], sources[column]["intensity"])
        raise InputError.at(plan.layout.path, problem, mend, place)

    def _store(self, columns: dict[str, NDArray[np.generic]]) -> None:
        if self._merge:  # The fragments of a precursor usually follow each other.
            is_new = np.zeros(len(columns["run"]), dtype=bool)
            is_new[:1] = True
            for column in columns.values():
                bits = column.view(f"i{column.itemsize}")
                is_new[1:] |= bits[1:] != bits[:-1]
            columns = {role: column[is_new] for role, column in columns.items()}
        self._parts.append(pd.DataFrame(columns, copy=False))
        n_needed = max(len(self._entries) * len(self._runs), self._n_compacted)
        if self._merge and sum(map(len, self._parts)) > max(MIN_ROWS_TO_COMPACT, 1.5 * n_needed):
            self._parts = [pd.concat(self._parts, ignore_index=True)]
            self._parts = [self._parts[0].drop_duplicates(ignore_index=True)]
            self._n_compacted = len(self._parts[0])


def _is_true(cells: pa.Array) -> NDArray[np.bool_]:
    true = [word for word in cells.unique().to_pylist() if word.strip().lower() in TRUE_WORDS]
    return np.asarray(pc.is_in(cells, pa.array(true, pa.string())).to_numpy(zero_copy_only=False))
