"""Run TeX: in a temporary folder that it cannot leave, without shell escape, and with a time limit."""

import os
import re
import shutil
import subprocess
import tempfile
from pathlib import Path

from symsmp.errors import LimitError, NoResultError

SECONDS = 120  # for each of the two passes
_PACKAGES = "texlive-latex-base texlive-latex-recommended texlive-pictures lmodern"
_INSTALL = f"install TeX Live or MiKTeX (on Debian or Ubuntu: apt install {_PACKAGES}), or ask for .html"
_SETTINGS = {
    "openin_any": "p",
    "openout_any": "p",
    "max_print_line": "1000",
    "SOURCE_DATE_EPOCH": "0",  # the same bytes each time
}


def compiled(source: str) -> bytes:
    engine = shutil.which("pdflatex")
    if engine is None:
        raise NoResultError(f"pdflatex was not found; {_INSTALL}")
    with tempfile.TemporaryDirectory(prefix="symsmp-tex-") as folder:
        Path(folder, "report.tex").write_text(source, encoding="utf-8")
        command = [os.path.abspath(engine), "-no-shell-escape", "-interaction=batchmode", "-halt-on-error"]
        for options in (["-draftmode"], []):  # the first pass finds the numbers of equations
            try:
                run = subprocess.run(
                    [*command, *options, "report.tex"],
                    cwd=folder,
                    env=os.environ | _SETTINGS | {"TEXMFOUTPUT": folder},
                    stdin=subprocess.DEVNULL,
                    stdout=subprocess.DEVNULL,
                    stderr=subprocess.DEVNULL,
                    timeout=SECONDS,
                )
            except subprocess.TimeoutExpired:
                raise LimitError(f"pdflatex did not finish in {SECONDS} s; choose fewer sections") from None
            except OSError as error:
                raise NoResultError(f"pdflatex cannot be run ({error.strerror}); {_INSTALL}") from None
            if run.returncode:
                raise NoResultError(_complaint(Path(folder, "report.log")))
        if not (pdf := Path(folder, "report.pdf")).exists():
            raise NoResultError("pdflatex made no pages; see that the template writes some text")
        return pdf.read_bytes()


def _complaint(log: Path) -> str:
    text = log.read_text(encoding="utf-8", errors="replace") if log.exists() else ""
    error, line = re.search(r"^! (.*)", text, re.MULTILINE), re.search(r"^l\.(\d+)", text, re.MULTILINE)
    if not error:
        return f"pdflatex failed; {_INSTALL}"
    mend = f"; if a package is missing, {_INSTALL}" if "not found" in error[1] else ""
    return f"pdflatex stopped{f' at line {line[1]}' if line else ''}: {error[1].rstrip('.')}{mend}"
