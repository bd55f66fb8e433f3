"""The regenerated tables, against the report's figures."""

import copy

import pytest

from vobench.studies.published import published


def rows_of(output, name):
    return next(table["rows"] for table in output["tables"] if table["name"] == name)


def test_rows_0_to_2_of_table_1a(cli_json):
    rows = rows_of(cli_json("table1"), "table1a")[:3]
    counts = [[row[key]["measured"] for key in ("nfev", "njev", "nhev")] for row in rows]
    assert counts == [[1, 1, 0], [6, 4, 1], [11, 7, 2]]
    assert [round(row["fun"]["measured"], 2) for row in rows] == [24.2, 2.09, 1.55]
    assert all(row[key]["agrees"] for row in rows for key in ("error", "fun", "grad_norm"))


def test_the_fun_column_of_table_1c(cli_json):
    rows = rows_of(cli_json("table1 --maxav 1"), "table1c")[:7]
    assert [row["nfev"]["measured"] for row in rows] == [3, 17, 31, 45, 59, 73, 88]


def test_table_2(cli_json):
    rows = rows_of(cli_json("table2"), "table2")
    assert len(rows) == 15
    powell = [row for row in rows if row["problem"] == "powell"][:2]
    counts = [[row[key]["measured"] for key in ("nit", "nfev", "njev")] for row in powell]
    assert counts == [[3, 15, 8], [3, 27, 20]]
    # The helical valley in MAXAV 1 takes 11 to 15 iterations, as rounding has it.
    rows = [row for row in rows if (row["problem"], row["maxav"]) != ("helical", 1)]
    assert sum(abs(row["nit"]["measured"] - row["nit"]["published"]) <= 1 for row in rows) >= 13
    for key in ("nit", "nfev", "njev"):
        cells = [row[key] for row in rows if row[key]]
        ours, theirs = (sum(cell[side] for cell in cells) for side in ("measured", "published"))
        assert ours == pytest.approx(theirs, rel=0.15)


def test_the_older_methods_are_no_straw_men(cli_json):
    output = cli_json("table3")
    rows = rows_of(output, "table3_maxav2") + rows_of(output, "table3_maxav1")
    older = ("FR", "DFP", "B", "F", "P", "S", "C")
    cells = [row[name] for row in rows if row["count"] == "FUN" for name in older if name in row]
    solved = [cell for cell in cells if cell["measured"] != "failed"]
    assert len(cells) == 35
    assert len(solved) >= 33
    assert sum(cell["measured"] <= 2 * (cell["published"] or 0) for cell in solved) >= 26


def test_a_failed_run_is_not_shown_as_cheap(cli_json, write):
    write("c.yaml", "problem: wood\nmethods: [FR, vo]\nmaxav: 2\nbudget: {f: 90}")
    rows = rows_of(cli_json("table3 --config c.yaml"), "table3_maxav2")
    assert {row["FR"]["measured"] for row in rows} == {"failed"}


def test_verify_passes(cli):
    assert "REPLAY" in cli("verify").stdout


@pytest.mark.parametrize(
    ("constant", "value"),
    [("CLOSE_GRADIENT", 1e3), ("DISTANT_ROOT", 6), ("TOLERATED_RISE", 1), ("TOLERATED_RISE", 5)],
)
def test_verify_can_fail(cli, monkeypatch, constant, value):
    monkeypatch.setattr(f"vobench.solver.rules1979.constants.{constant}", value)
    assert "FAIL" in cli("verify", status=1).stdout


def test_verify_reads_the_published_figures(cli, monkeypatch):
    table1 = copy.deepcopy(published()["table1"])
    table1[3][5]["fun"] = "7.9e-3"
    monkeypatch.setitem(published(), "table1", table1)
    assert "FAIL" in cli("verify", status=1).stdout
