"""The Dagster instance in the home folder, which all commands share."""

import shutil
from pathlib import Path

import dagster as dg

from liptp_assets.pipeline.atomic import replacing_folder
from liptp_assets.pipeline.home import Home


def open_instance(home: Home) -> dg.DagsterInstance:
    with home.lock("dagster"):
        if not home.dagster.exists():
            # Made aside, because a kill would leave half-made databases that never open.
            with replacing_folder(home.dagster, home.store / ".scratch" / "dagster") as draft:
                shutil.copyfile(Path(__file__).with_name("dagster.yaml"), draft / "dagster.yaml")
                dg.DagsterInstance.from_config(str(draft)).dispose()
        return dg.DagsterInstance.from_config(str(home.dagster))
