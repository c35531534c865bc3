"""A command of Dagster's as `liptp serve` starts it: ``python -m ... dagster-daemon run``."""

import os
import signal
import sys
import threading
from importlib.metadata import entry_points

from liptp_assets.defs.mapping import SERVED_VARIABLE  # So this process knows the mapping.

AS_CHILD = "by liptp serve"


def _end_with_parent() -> None:
    """The parent holds our standard input open for as long as it lives and wants us."""
    lifeline = os.dup(0)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    signal.signal(signal.SIGINT, signal.default_int_handler)

    def wait() -> None:
        os.read(lifeline, 1)
        signal.raise_signal(signal.SIGINT)

    threading.Thread(target=wait, daemon=True).start()


if __name__ == "__main__":
    if os.environ.get(SERVED_VARIABLE) == AS_CHILD:
        _end_with_parent()
    entry_points(group="console_scripts")[sys.argv.pop(1)].load()()
