"""The one form in which groups of proteins are compared."""

from liptp_assets.schemas.table import Column, Table

BOX = tuple(f"percentile_{share}" for share in (5, 25, 50, 75, 95))
GROUP_TESTS = Table(
    "group_tests",
    "One row per quantity and group of proteins, with its rank test against another group.",
    (
        Column("quantity", "text", "What is compared."),
        Column("group", "text", "The group of proteins."),
        Column("n_proteins", "integer", "Those that have a value."),
        Column("mean", "number", "The mean of their values."),
        *(Column(name, "number", f"The {name.split('_')[1]}th percentile.") for name in BOX),
        Column("against", "text", "The group that it is tested against; empty for the first."),
        Column("auc", "number", "Chance that a protein of this group has the higher value."),
        Column("p_value", "number", "Two-sided rank test, with proteins as its units."),
        Column("q_value", "number", "`p_value`, Benjamini-Hochberg adjusted over the table."),
    ),
)


def group_table(name: str, description: str, *labels: Column) -> Table:
    """`GROUP_TESTS` for one question, with the columns that say where it was asked."""
    return Table(name, description, (*labels, *GROUP_TESTS.columns))
