"""The three levels at which things are computed."""

from dataclasses import dataclass
from typing import Literal

Level = Literal["dataset", "condition", "study"]

# No safe name holds this character, so a key splits in one way only.
SEPARATOR = "@"


@dataclass(frozen=True, order=True)
class Partition:
    """A dataset, one of its conditions (``dataset@condition``), or a study, by its safe name."""

    level: Level
    key: str

    @property
    def owner(self) -> "Partition":
        """The dataset or study that is locked, published and reported broken as a whole."""
        if self.level != "condition":
            return self
        return Partition("dataset", self.key.partition(SEPARATOR)[0])

    @property
    def leaf(self) -> str:
        """The name of its own folder."""
        return self.key.rpartition(SEPARATOR)[2]

    @property
    def path(self) -> str:
        """Its folder, relative to ``results/``."""
        top = "studies" if self.level == "study" else "datasets"
        return f"{top}/{self.key.replace(SEPARATOR, '/')}"

    def condition(self, leaf: str) -> "Partition":
        return Partition("condition", f"{self.key}{SEPARATOR}{leaf}")
