import pytest

from vobench.studies.claims.finding import Finding


@pytest.mark.parametrize(
    ("parts", "verdict"),
    [([True, True], "holds"), ([True, False], "holds in part"), ([False, False], "does not hold")],
)
def test_a_verdict_follows_from_its_parts(parts, verdict):
    assert Finding("", dict(zip("ab", parts, strict=True)), []).verdict == verdict


def test_the_orders_of_convergence(cli_json):
    evidence, verdicts = cli_json("claims --claim 1")["tables"]
    for row in evidence["rows"]:
        orders = [value for value in row.values() if isinstance(value, float)]
        assert orders == pytest.approx(
            [1, 1, 1] if row["problem"] == "powell" else [2, 3, 4], abs=0.1
        )
    assert verdicts["rows"][0]["verdict"] == "holds"


def test_a_config_drives_the_other_claims(cli_json, write):
    config = """
        problems: [rosenbrock, powell]
        methods: [{method: vo, maxav: 2}, {method: FR, maxav: 2}]
        starts: 3
        saddle:
          problem: wood
          point: [-0.96797402, 0.94713914, -0.96951631, 0.95124767]
          trapped: [FR]
          distances: [1e-5]
          count: 3
          seed: 1
    """
    write("c.yaml", config)
    output = cli_json("claims --config c.yaml --claim 2 --claim 3 --claim 4 --claim 5")
    tables = {table["name"]: table["rows"] for table in output["tables"]}
    assert [(row["saddle"], row["minimum"]) for row in tables["claim3"]][::2] == [(3, 0), (0, 3)]
    assert {row["solved"] for row in tables["claim5"]} == {"6 of 6"}
    assert [row["number"] for row in tables["verdicts"]] == [2, 3, 4, 5]
