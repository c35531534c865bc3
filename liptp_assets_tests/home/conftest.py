import pytest

from liptp_assets.home.layout import Home


@pytest.fixture
def home(tmp_path):
    return Home.find(tmp_path / "home").prepare()


@pytest.fixture
def data(home):
    return home.enter("dataset", "data")
