"""Files, options and templates."""

import os
import subprocess
import sys

import pytest

from symsmp.reporting.typesetting import pdflatex as engine

SHORT = ("report", "parallel-pair", "--sections", "values")


def test_the_same_bytes_whatever_the_hash_seed(tmp_path):
    for seed in "12":
        command = [sys.executable, "-m", "symsmp", "report", "age-replacement", "-o", tmp_path / f"{seed}.tex"]
        subprocess.run(command, check=True, env=os.environ | {"PYTHONHASHSEED": seed}, timeout=300)
    assert (tmp_path / "1.tex").read_bytes() == (tmp_path / "2.tex").read_bytes()


def test_a_pdf_has_its_references_and_leaves_nothing_behind(cli, tool, tmp_path):
    tool("pdflatex")
    assert cli(*SHORT, "-o", tmp_path / "r.pdf").status == 0
    assert [x.name for x in tmp_path.iterdir()] == ["r.pdf"]
    text = subprocess.run([tool("pdftotext"), tmp_path / "r.pdf", "-"], capture_output=True, text=True).stdout
    assert "Table 1 collects" in text and "51500" in text


def test_without_tex_the_source_is_kept_but_no_manuscript_is_lost(cli, monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", str(tmp_path))
    (tmp_path / "paper.tex").write_text("my manuscript")
    for name, kept in (("r.pdf", "r.tex"), ("r.pdf", "r.tex"), ("paper.pdf", "paper.symsmp.tex")):
        run = cli(*SHORT, "-o", tmp_path / name)
        assert run.status == 2 and "texlive-pictures" in run.err and str(tmp_path / kept) in run.err
        assert "51500" in (tmp_path / kept).read_text()
    assert (tmp_path / "paper.tex").read_text() == "my manuscript"


def document(body):
    return rf"\documentclass{{article}}\begin{{document}}{body}\end{{document}}"


def test_tex_has_no_shell_no_other_folders_and_a_time_limit(tool, monkeypatch, tmp_path):
    tool("pdflatex")
    assert engine.compiled(document(r"\ifnum\pdfshellescape=0 off\else\undefined\fi")).startswith(b"%PDF")
    (tmp_path / "other.tex").write_text("text")
    with pytest.raises(engine.NoResultError, match="not found"):
        engine.compiled(document(rf"\input{{{tmp_path / 'other.tex'}}}"))
    monkeypatch.setattr(engine, "SECONDS", 0.3)
    with pytest.raises(engine.LimitError, match="did not finish"):
        engine.compiled(document(r"\def\again{\again}\again"))


def test_a_template_extends_ours(written, tmp_path):
    own = tmp_path / "report.tex.j2"
    own.write_text(
        '{% extends "report.tex.j2" %}{% block before %}\\newcommand{\\x}[1]{#1}'
        '${{ symbol("mttf") }} = {{ formula("mttf") }} = {{ value("mttf") }}${% endblock %}'
    )
    text = written("parallel-pair", sections="values", template=own)
    assert r"{#1}$E(\Theta) = \frac{3\,\lambda + \mu}{2\,\lambda^{2}} = 51500$" in text and "sec:values" in text


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("{{ title.__class__.__mro__ }}", "not allowed"),
        ("{{ value.__globals__ }}", "not allowed"),
        ("{{ 'x' * 10**9 }}", "too long"),
        ('{% include "../own.j2" %}', "no template"),
        ("\n{{ titel }}", "line 2: 'titel' is undefined"),
        ("\n\n{% if %}", "line 3"),
        ('{{ value("mtff") }}', "mttf"),
    ],
)
def test_a_bad_template_is_refused(cli, tmp_path, source, message):
    (tmp_path / "own.j2").write_text(source)
    run = cli(*SHORT, "-o", tmp_path / "r.tex", "--template", tmp_path / "own.j2")
    assert run.status == 2 and "own.j2" in run.err and message in run.err
    assert not (tmp_path / "r.tex").exists()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("-o r.docx", ".tex, .pdf or .html"),
        ("-o r.pdf --fragment", "no preamble"),
        ("-o missing/r.tex", "no folder"),
        ("-o r.tex --sections kernal", "did you mean 'kernel'"),
        ("-o r.tex --label-prefix a}b", "label prefix"),
        ("-o r.tex --width 5", "between 70 and 190"),
        ("-o r.tex --runs 5", "runs"),
        ("-o mine.tex --claims mine.tex", "also an input"),
    ],
)
def test_bad_options_are_refused(cli, monkeypatch, tmp_path, options, message):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "mine.tex").write_text("mine")
    run = cli(*SHORT, *options.split())
    assert run.status == 2 and message in run.err
    assert [x.read_text() for x in tmp_path.iterdir()] == ["mine"]
