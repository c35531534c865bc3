"""Where torch computes: the device, and this machine's threads."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import torch

from liptp_assets.errors import InputError
from liptp_assets.sharding import Result, Shard

MAX_THREADS = 8
"""More threads than this would only wait for the interpreter lock."""


def find_device(name: str) -> torch.device:
    """The named device, once it has been seen to hold float64 numbers."""
    try:
        torch.ones(1, dtype=torch.float64, device=name).item()
    except Exception as error:  # Each kind of device fails with an exception type of its own.
        cause = str(error).partition("\n")[0].partition(". ")[0]
        raise InputError.at(
            "settings",
            f"torch cannot compute in float64 on {name!r} here ({cause})",
            'Set it to "cpu", or install a build of torch for that device',
            "[thermal] device",
        ) from None
    return torch.device(name)


@contextmanager
def unthreaded_operations() -> Iterator[None]:
    """Keep torch from splitting single operations, whose rounding would follow the threads."""
    threads = torch.get_num_threads()
    if threads == 1:
        yield
        return
    torch.set_num_threads(1)
    try:
        yield
    finally:
        torch.set_num_threads(threads)


def map_on_threads(
    function: Callable[[Shard], Result], shards: Sequence[Shard], /
) -> Iterator[Result]:
    """Run whole shards side by side, on as many threads as torch is set to use."""
    threads = min(torch.get_num_threads(), MAX_THREADS)
    with unthreaded_operations(), ThreadPoolExecutor(threads) as pool:
        yield from pool.map(function, shards)
