import shutil

import pytest
from hypothesis import settings

from benchmarks.harness import SHARED_DATA

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=30, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def shared_data():
    """Other people's data, read in place."""
    if not SHARED_DATA.is_dir():
        pytest.skip(f"no reference data in {SHARED_DATA}; set LIPTP_SHARED_DATA")
    return SHARED_DATA


@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import sync_playwright

    executable = shutil.which("chromium") or shutil.which("chromium-browser")
    if executable is None:
        pytest.skip("Chromium is not installed")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=executable)


def pytest_make_parametrize_id(val, argname):
    """File contents stay out of test names: gzip stamps the time, and workers must agree."""
    return argname if isinstance(val, bytes) else None
