import re
import shutil
import subprocess

import pytest

import symsmp


def _needed(tool):
    return shutil.which(tool) or pytest.skip(f"{tool} is not installed")


@pytest.fixture
def tool():
    return _needed


@pytest.fixture
def written(tmp_path):
    """The text of a report."""

    def write(model, name="report.tex", **options):
        model = symsmp.example(model) if isinstance(model, str) else model
        return symsmp.report(model, tmp_path / name, **options).read_text(encoding="utf-8")

    return write


@pytest.fixture
def pdflatex(tmp_path):
    """Compile a file of the test's folder once, and return the log. Anything off the page is a failure."""
    engine = _needed("pdflatex")

    def run(name):
        command = [engine, "-no-shell-escape", "-interaction=batchmode", "-halt-on-error", name]
        status = subprocess.run(command, cwd=tmp_path, capture_output=True, timeout=300).returncode
        log = (tmp_path / name).with_suffix(".log").read_text(errors="replace")
        assert re.findall(r"^(?:! |Overfull|Missing character|LaTeX Warning: Float too large).*", log, re.M) == []
        assert status == 0
        return log

    return run


@pytest.fixture
def grid():
    """Two pools of units: 30 states and 98 arrows."""
    steps = {(1, 0): "lambda", (0, 1): "2*lambda", (-1, 0): "mu", (0, -1): "mu"}
    arrows = [
        f'"s{a}{b} -> s{a + da}{b + db}" = {{ rate = "{rate}" }}'
        for a in range(6)
        for b in range(5)
        for (da, db), rate in steps.items()
        if 0 <= a + da < 6 and 0 <= b + db < 5
    ]
    head = 'down = ["s54"]\ninitial = "s00"\n[parameters]\nlambda = 0.02\nmu = 0.1\n[transitions]\n'
    return symsmp.loads(head + "\n".join(arrows))
