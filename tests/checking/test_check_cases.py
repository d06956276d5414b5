"""Formulas as the literature prints them, and the command."""

import csv
import io
import json
import pickle
from pathlib import Path

import pytest
import sympy as sp

import symsmp

CASES = Path(__file__).parents[1] / "cases"
with open(CASES / "claims.tsv", encoding="utf-8") as file:
    ROWS = list(csv.DictReader(file, delimiter="\t"))
HINTS = {
    "paper (43);": "the first p[3,4] should be p[4,3]",
    "paper (38)": "a should be q~[5,3](s)",
    "the factor a is missing": "the factor a is missing",
    "book (6.27)": "the second q~[1,0](s) should be q~[2,0](s)",
    "book (6.32)": "the second m[1] should be m[2]",
    "book (6.58)": "lambda_B should be lambda_A",
    "before (6.62)": "mu_B should be mu_A",
    "book (3.128)": "(mu_1/(s + mu_1))^2",
    "the form before it": "the first lambda^2 should be lambda",
}
MTTF = "(3*lambda + mu)/(2*lambda^2)"


@pytest.mark.parametrize("row", ROWS, ids=lambda row: row["note"])
def test_published_claims(row):
    verdict = symsmp.check(symsmp.example(row["model"]), row["claim"])
    assert verdict.verdict == row["verdict"]
    assert all(hint in verdict.hint for key, hint in HINTS.items() if key in row["note"])
    assert ("only at the file's values" in verdict.reason) == ("file's values only" in row["note"])
    assert any("cut off" in note for note in verdict.notes) == ("cut off" in row["note"])
    if row["verdict"] == "holds":
        assert verdict.method in ("exact", "digits")
    else:
        assert verdict.counterexample["left"] != verdict.counterexample["right"]
        assert symsmp.check(symsmp.example(row["model"]), verdict.correct)


def test_every_hint_has_its_row():
    assert all(any(key in row["note"] for row in ROWS) for key in HINTS)


def test_manuscript(cli):
    run = cli("check", "cold-standby-general", CASES / "manuscript.tex", "--json")
    found = json.loads(run.out)
    assert run.status == 1
    assert [(v["label"], v["line"], v["verdict"], v["step"]) for v in found] == [
        ("eq:c", 6, "definition", None),
        ("eq:r4", 10, "holds", None),
        ("eq:r3", 11, "holds", None),
        ("eq:theta5", 17, "holds", None),
        ("eq:theta6", 21, "fails", 1),
        ("eq:chain", 24, "fails", 2),
        ("eq:p34", 28, "holds", None),
    ]
    assert r"a \cdot \frac{E(\zeta_A) + p_{43} E(\zeta_B)}{1 - c}" in found[4]["hint"]
    assert "the second E(T_3) should be E(T_{4})" in found[5]["hint"]


def test_a_counterexample_can_be_repeated(cli):
    example = symsmp.check(symsmp.example("cold-standby-general"), "mttf[5] = mttf[6]").counterexample
    settings = [word for name, value in example["values"].items() for word in ("--set", f"{name}={value}")]
    run = cli("solve", "cold-standby-general", "mttf[5]", "mttf[6]", "--json", *settings)
    assert [float(x["value"]) for x in json.loads(run.out)] == [float(example["left"]), float(example["right"])]


@pytest.mark.parametrize(
    ("claims", "status"),
    [
        ([f"mttf = {MTTF}"], 0),
        (["c = 2*lambda^2", "mttf = (3*lambda + mu)/c"], 0),
        (["mttf = 1", "mttf = x"], 1),
        (["mttf = 51500", "mttf = x"], 3),
        (["c = lambda"], 3),
        ([""], 3),
        (["missing.tex"], 2),
    ],
)
def test_exit_status(cli, claims, status):
    assert cli("check", "parallel-pair", *claims).status == status


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_file_of_claims(tmp_path, encoding):
    lines = [
        "# a pair",
        "",
        "first: mttf = a/b  # split",
        "  where a = 3*λ + μ,",
        "        b = 2*λ²",
        "mttf",
        "= 51500",
    ]
    (path := tmp_path / "claims.txt").write_bytes("\r\n".join([*lines, r"E(\Theta) = \frac{1}{\mu}"]).encode(encoding))
    found = symsmp.check(symsmp.example("parallel-pair"), path)
    assert [(v.label, v.line, v.verdict) for v in found] == [
        ("first", 3, "holds"),
        (None, 6, "holds"),
        (None, 8, "fails"),
    ]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_standard_input(cli, monkeypatch, encoding):
    typed = "mttf = (3·λ + μ)/(2×λ²)\r\nmttf = (3·λ − μ)/(2×λ²)\r\n"
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(typed.encode(encoding))))
    found = json.loads(cli("check", "parallel-pair", "-", "--json").out)
    assert [(v["line"], v["verdict"]) for v in found] == [(1, "holds"), (2, "fails")]


def test_python_forms():
    model = symsmp.example("parallel-pair")
    lam, mu, mttf = sp.symbols("λ mu mttf")
    formula = (3 * lam + mu) / (2 * lam**2)
    for claim in (sp.Eq(mttf, formula), ("mttf", formula), {"mttf": 51500.0}, mttf - formula):
        assert symsmp.check(model, claim).verdict == "holds"
    assert symsmp.check(model, "R~(s)", symsmp.solve(model, "R~(s)").expr)
    both = symsmp.check(model, [sp.Eq(mttf, formula), sp.Eq(mttf, formula + 1)])
    assert not both and [bool(v) for v in both] == [True, False]
    assert isinstance(both[1], symsmp.Verdict) and pickle.loads(pickle.dumps(both)) == both
    with pytest.raises(symsmp.InputError, match="pair"):
        symsmp.check(model, sp.Eq(mu, mu))
