"""Small simulated dataset folders, and ways to look at a home folder."""

import pandas as pd

from liptp_assets.simulate.thermal import ThermalSimulation, simulate_thermal


def write_thermal(folder, **changes):
    design = {"n_proteins": 12, "peptides_per_protein": 10, **changes}
    simulate_thermal(ThermalSimulation(**design)).write(folder)
    return folder


def read_tsv(path):
    return pd.read_csv(path, sep="\t")


def edit_table(path, change):
    separator = "," if path.suffix == ".csv" else "\t"
    table = pd.read_csv(path, sep=separator, dtype=str, keep_default_na=False)
    change(table).to_csv(path, sep=separator, index=False)


def drop_condition(folder, condition):
    annotation = pd.read_csv(folder / "annotation.csv", dtype=str)
    runs = annotation.loc[annotation["condition"] == condition].iloc[:, 0]
    for name in ("annotation.csv", "export.tsv"):
        edit_table(folder / name, lambda table: table[~table["R.FileName"].isin(runs)])


def snapshot(folder, without=("provenance.json",)):
    """The bytes of every file."""
    paths = (path for path in folder.rglob("*") if path.is_file() and path.name not in without)
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in paths}
