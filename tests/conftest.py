"""Whole studies, each run once through the command line and shared by all tests. Read only.

They have no report, which is slow to draw: the tests of the report build their own.
"""

import json
import os

import pytest
from filelock import FileLock
from hypothesis import settings

from pipeline.cli.terminal import Heartbeat
from pipeline.workflow.results import open_results
from tests.support import shared, tamia

# Tests run side by side, so a command takes one core unless its test asks for more.
os.environ["TAMIA_WORKERS"] = "1"
os.environ.pop("TAMIA_LANGUAGE", None)
# What a command prints must not depend on how busy the machine is.
Heartbeat.QUIET_S = 3600

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=50, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def run_once(tmp_path_factory):
    """Run a study in a folder that parallel test processes share, and open its results."""
    base = tmp_path_factory.getbasetemp()
    base = base.parent if "PYTEST_XDIST_WORKER" in os.environ else base

    def run(name, start):
        folder = base / f"study-{name}"
        with FileLock(base / f"study-{name}.lock"):
            if not (folder / "results" / "manifest.json").exists():
                outcome = start(folder)
                assert outcome.status == 0, outcome.err
        return open_results(folder / "results")

    return run


def _run_config(text):
    def start(folder):
        folder.mkdir(exist_ok=True)
        (folder / "tamia.toml").write_text(text, encoding="utf-8")
        return tamia("run", folder / "tamia.toml", "--no-report")

    return start


def _quoted(relative):
    return json.dumps(str(shared(f"data/{relative}")))


@pytest.fixture(scope="session")
def demo(run_once):
    """The synthetic demo. Its inputs are in `demo.folder.parent`."""
    return run_once("demo", lambda folder: tamia("demo", folder, "--no-report"))


@pytest.fixture(scope="session")
def rio(run_once):
    text = f"""
        [gauges]
        stations = {_quoted("rio/stations.csv")}
        files = {_quoted("rio/rio_15min_utc.parquet")}
        timezone = "UTC"
        local_timezone = "America/Sao_Paulo"
    """
    return run_once("rio", _run_config(text))


@pytest.fixture(scope="session")
def peru(run_once):
    text = f"""
        [gauges]
        stations = {_quoted("peru/stations.csv")}
        files = {_quoted("peru/gauges_hourly.csv")}
        timezone = "America/Lima"
        [wrf.senamhi]
        files = {_quoted("peru/wrfout_d01_2025-01-01_06_00_00")}
        [verify]
        spin_up_hours = 0
    """
    return run_once("peru", _run_config(text))


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """A test that needs a whole study is slow, whether or not it says so."""
    for item in items:
        if {"run_once", "serial"} & set(getattr(item, "fixturenames", ())):
            item.add_marker("slow")
