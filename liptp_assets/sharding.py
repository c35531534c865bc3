"""How science code hands out independent pieces of heavy work without knowing where they run."""

import os
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Protocol, TypeVar

Shard = TypeVar("Shard")
Result = TypeVar("Result")

_MOST_THREADS = 4  # More would cost memory, and mostly wait for the interpreter lock.


class MapShards(Protocol):
    """Applies a picklable function to every shard and gives the results in the shards' order."""

    def __call__(
        self, function: Callable[[Shard], Result], shards: Sequence[Shard], /
    ) -> Iterable[Result]: ...


def map_side_by_side(
    function: Callable[[Shard], Result], shards: Sequence[Shard], /
) -> list[Result]:
    """A `MapShards` on a few threads, for work that NumPy, Arrow or zlib does outside Python."""
    with ThreadPoolExecutor(min(os.cpu_count() or 1, _MOST_THREADS)) as pool:
        return list(pool.map(function, shards))
