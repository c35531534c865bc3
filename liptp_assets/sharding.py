"""How science code hands out independent pieces of heavy work without knowing where they run."""

from collections.abc import Callable, Iterable, Sequence
from typing import Protocol, TypeVar

Shard = TypeVar("Shard")
Result = TypeVar("Result")


class MapShards(Protocol):
    """Applies a picklable function to every shard and gives the results in the shards' order."""

    def __call__(
        self, function: Callable[[Shard], Result], shards: Sequence[Shard], /
    ) -> Iterable[Result]: ...
