"""The published score through `liptp run`: against the authors' scripts, and on real TPP data."""

import shutil
from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd

from benchmarks.harness import SHARED_DATA, Figure, measure_python

SIMULATED = SHARED_DATA / "thermal" / "simulated-lip"
STAUROSPORINE = SHARED_DATA / "thermal" / "tpp-staurosporine"


def _protein_scores(files: list[Path], settings: str) -> pd.Series:
    with TemporaryDirectory() as scratch:
        folder, home = Path(scratch, "dataset"), Path(scratch, "home")
        folder.mkdir()
        for path in files:
            shutil.copyfile(path, folder / path.name)
        (folder / "liptp.toml").write_text(settings)
        measure_python(["-m", "liptp_assets", "run", str(folder), "--home", str(home)])
        (path,) = home.glob("results/datasets/dataset/*/protein_scores.tsv")
        return pd.read_csv(path, sep="\t", index_col="protein")["stabilisation_score"]


def _agreement(settings: str) -> float:
    path = SIMULATED / "expected" / "protein_scores.tsv.gz"
    theirs = pd.read_csv(path, sep="\t", index_col="protein")["stabilisation_score"]
    ours = _protein_scores(list((SIMULATED / "input").iterdir()), settings)
    return ours[theirs.index].corr(theirs, "spearman", min_periods=len(theirs))


def _kinases_on_top() -> int:
    scores = _protein_scores([STAUROSPORINE / "stauro_TPP_data_tidy.tsv.gz"], "")
    path = STAUROSPORINE / "derived_kinase_labels.tsv"
    is_kinase = pd.read_csv(path, sep="\t", index_col="uniqueID")["is_kinase"]
    return int(is_kinase[scores.abs().nlargest(100).index].sum())


def run() -> list[Figure]:
    if not SHARED_DATA.is_dir():
        return []
    preset = 'preset = "authors-scripts"\n'
    name = "Spearman with the authors' protein scores"
    return [
        Figure(f"{name}, preset", _agreement(preset), at_least=0.97),
        Figure(f"{name}, preset but `fast`", _agreement(preset + 'thermal.engine = "fast"')),
        Figure(f"{name}, default settings", _agreement("")),
        Figure("Staurosporine: kinases among the 100 largest absolute scores", _kinases_on_top()),
    ]
