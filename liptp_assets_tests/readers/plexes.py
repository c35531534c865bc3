"""The small dataset as four plexes of four channels, one per curve."""

import pandas as pd

from liptp_assets_tests.readers.small_dataset import INTENSITIES, PEPTIDES, TEMPERATURES, annotation

SEQUENCES, PROTEINS, _ = map(list, zip(*PEPTIDES, strict=True))
TAGS = ["126", "127N", "127C", "128N"]
CHANNELS = annotation().assign(
    plex=lambda table: table["condition"] + "_" + table["replicate"],
    channel=lambda table: table["temperature"].map(dict(zip(TEMPERATURES, TAGS, strict=True))),
)
PLEXES = list(CHANNELS["plex"].unique())
DESIGN = ["condition", "temperature", "replicate"]


def reporters(plex, header=str, share=1):
    """One plex's intensities, with ``header(tag)`` over each channel."""
    own = CHANNELS[CHANNELS["plex"] == plex]
    return pd.DataFrame(INTENSITIES[:, own.index] * share, columns=map(header, own["channel"]))


def by_channel(column="file", name="{}.tsv", channel=str):
    """An annotation with a row per plex and channel."""
    table = CHANNELS[DESIGN].assign(channel=CHANNELS["channel"].map(channel))
    return table.assign(**{column: CHANNELS["plex"].map(name.format)})


def sheet(**columns):
    """A sheet as the TPP package has it."""
    rows = CHANNELS.drop_duplicates("plex")
    table = pd.DataFrame({"Experiment": rows["plex"], "Condition": rows["condition"]})
    temperatures = dict(zip(["126", "127L", "127H", "128L"], TEMPERATURES, strict=True))
    return table.assign(Replicate=rows["replicate"], **temperatures, **columns)
