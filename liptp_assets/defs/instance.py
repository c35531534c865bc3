"""The Dagster instance in the home folder, which all commands share."""

import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import dagster as dg

from liptp_assets.defs.connections import reusing_connections
from liptp_assets.pipeline.atomic import replacing_folder
from liptp_assets.pipeline.home import Home


@contextmanager
def open_instance(home: Home) -> Iterator[dg.DagsterInstance]:
    with home.lock("dagster"):
        if not home.dagster.exists():
            _create(home)
    with reusing_connections(), dg.DagsterInstance.from_config(str(home.dagster)) as instance:
        yield instance


def _create(home: Home) -> None:
    """Made aside, because a kill would leave half-made databases that never open."""
    scratch = home.store / ".scratch" / "dagster"
    with replacing_folder(home.dagster, scratch) as draft, reusing_connections():
        shutil.copyfile(Path(__file__).with_name("dagster.yaml"), draft / "dagster.yaml")
        dg.DagsterInstance.from_config(str(draft)).dispose()
