import os
from typing import NamedTuple

import pytest

from symsmp.cli import main

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


class Run(NamedTuple):
    status: int
    out: str
    err: str


@pytest.fixture
def cli(capsys):
    """Run the command in this process."""

    def run(*argv):
        status = main([str(word) for word in argv])
        return Run(status, *capsys.readouterr())

    return run


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item, call):
    """.ci/run installs every tool, so there a skip is a failure."""
    report = yield
    if report.skipped and os.environ.get("SYMSMP_NO_SKIPS"):
        report.outcome, report.longrepr = "failed", f"skipped, though nothing may be: {report.longrepr}"
    return report
