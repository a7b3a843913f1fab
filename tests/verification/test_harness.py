"""The harness must be able to fail."""

import csv
import io
import json

import pytest

import fertfit
from fertfit import golden
from fertfit.classic.twins import program2
from fertfit.papers.published import Number
from fertfit.verification import tolerance


def edit(path, old, new):
    text = path.read_text()
    assert old in text
    path.write_text(text.replace(old, new, 1))


def test_every_verdict_is_the_expected_one_on_both_back_ends(verification):
    assert verification.problems == ()
    assert verification.backends == ("fortran", "python")


@pytest.mark.parametrize(
    ("file", "old", "new", "was"),
    [
        ("table-12.csv", "1.989871e-1", "1.989874e-1", "reproduced"),
        ("table-08.csv", "0.221", "0.223", "reproduced"),
        ("table-08.csv", "0.096", "0.097", "misprint"),
    ],
)
def test_a_changed_figure_changes_its_verdict(golden_copy, file, old, new, was):
    edit(golden_copy / "published/khalifa-hassan" / file, old, new)
    (problem,) = fertfit.verify("khalifa-hassan", root=golden_copy).problems
    assert f"expected {was}, found differs" in problem


def test_a_changed_constant_changes_a_verdict(monkeypatch, root):
    source = (root / "pysrc/fertfit/classic/twins/program2.py").read_text()
    altered = {}
    exec(source.replace("1.77", "1.79"), altered)
    monkeypatch.setattr(program2, "ff", altered["ff"])
    problems = fertfit.verify("khalifa-hassan").problems
    assert any("back ends disagree" in line and "(differs)" in line for line in problems)

    monkeypatch.setattr("fertfit.backends.default", lambda: "python")
    problems = fertfit.verify("khalifa-hassan").problems
    assert any("verdict changed for khalifa-hassan, Table 4" in line for line in problems)


def test_a_figure_without_a_check_is_an_error(golden_copy):
    edit(golden_copy / "published/khalifa-hassan/text.csv", "net error 1992", "x,1\nnet error 1992")
    with pytest.raises(fertfit.FertfitError, match="exactly one check"):
        fertfit.verify("khalifa-hassan", root=golden_copy)


def test_the_command_exits_1_on_a_changed_verdict(cli, golden_copy, monkeypatch):
    edit(golden_copy / "verdicts.csv", "not checkable", "reproduced")
    monkeypatch.setattr(golden, "path", golden_copy.joinpath)
    assert "verdict changed" in cli("verify", "khalifa-hassan", status=1).stderr


def test_the_tolerance_rule():
    assert tolerance.rounding(Number("0.120")) == pytest.approx(0.0005)
    assert tolerance.rounding(Number("1.05e-2", cut=True)) == pytest.approx(0.0001)
    widening = tolerance.inherited(lambda x, y: 2 * x - 3 * y, [Number("1.0"), Number("2.00")])
    assert widening == pytest.approx(2 * 0.05 + 3 * 0.005)


def test_formats_carry_the_same_records(cli):
    records = json.loads(cli("verify", "khalifa-hassan", "--format", "json").stdout)
    rows = list(csv.DictReader(io.StringIO(cli("verify", "khalifa-hassan", "--format=csv").stdout)))
    assert [r["verdict"] for r in records] == [r["verdict"] for r in rows]
    assert list(records[0])[:8] == [
        *("paper", "table", "cell", "published", "recomputed", "tolerance", "verdict", "note")
    ]
    assert "khalifa-hassan" in cli("verify", "nobody", status=2).stderr
