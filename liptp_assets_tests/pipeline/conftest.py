import shutil

import pytest

from liptp_assets.pipeline.home import Home
from liptp_assets_tests.datasets import write_thermal
from liptp_assets_tests.pipeline.driving import update


@pytest.fixture
def home(tmp_path):
    return Home.find(tmp_path / "home").prepare()


@pytest.fixture(scope="session")
def _finished_once(tmp_path_factory):
    home = Home.find(tmp_path_factory.mktemp("finished")).prepare()
    folder = write_thermal(home.inbox / "first", osmolytes={"TMAO": 1.0, "Betaine": 0.5})
    update(home, folder)
    return home


@pytest.fixture
def finished(_finished_once, tmp_path):
    """A home in whose inbox the dataset `first`, with TMAO and Betaine, has run."""
    return Home.find(shutil.copytree(_finished_once.root, tmp_path / "finished"))
