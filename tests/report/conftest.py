"""One Chromium for all the tests of a process. It can reach no other machine."""

import os
import shutil

import pytest
from selenium import webdriver

ARGUMENTS = [
    "--headless",
    "--no-sandbox",  # which root, as in a container, can't have
    "--disable-gpu",
    "--disable-dev-shm-usage",
    "--disable-background-networking",
    "--disable-component-update",
    "--host-resolver-rules=MAP * ~NOTFOUND",
    "--remote-debugging-pipe",
]


@pytest.fixture(scope="session")
def give_up():
    """Where one of Debian's packages is missing. Under `.ci/run`, none may be."""
    return pytest.fail if os.environ.get("CUCKOOPT_REQUIRE_BROWSER") else pytest.skip


@pytest.fixture(scope="session")
def chromium(give_up):
    program, driver = shutil.which("chromium"), shutil.which("chromedriver")
    if not (program and driver):
        give_up("chromium and chromedriver are not installed")
    options = webdriver.ChromeOptions()
    options.binary_location = program
    options.set_capability("goog:loggingPrefs", {"browser": "ALL", "performance": "ALL"})
    for argument in ARGUMENTS:
        options.add_argument(argument)
    # With both paths given, Selenium downloads nothing.
    with webdriver.Chrome(options, webdriver.ChromeService(driver)) as browser:
        yield browser
