"""The models that run on tables: the orthopaedic ward's scenarios, and the wafer fab.

The fab's tables are those of SMT2020 (HV/LM) in github.com/prosysscience/PySCFabSim-release. Put
them in a folder `smt2020` inside the one that SIMLANG_PUBLIC_DATA names.
"""

import json
import re

import pytest
from support import ROOT, SPECS, public_data, run_everywhere

import simlang

FAB = ROOT / "benchmarks" / "models" / "wafer_fab.sim"


def test_the_ward_s_table_of_scenarios_sets_what_it_says(cli):
    ward = SPECS / "services" / "hep_orthopaedic.sim"
    options = [
        "--scenarios",
        ward.with_name("hep_scenarios.csv"),
        "--metric",
        "patient.started[revision]",
    ]
    finished = cli("sweep", ward, *options, "-n", 200, "-j", 1, "--json")
    points = json.loads(finished.out)["points"]
    assert len(points) == 8
    for point in points:
        days = 7 if "seven" in point["params"]["name"] else 5
        mean = point["metrics"]["patient.started[revision]"]["mean"]
        assert mean == pytest.approx(10 * days * 4, abs=4)  # The standard error is below 0.9.


def test_the_fab_meets_its_references_from_the_tables_as_shipped(cli):
    assert not re.search(r"\b(int|float|data)\(", FAB.read_text(encoding="utf-8"))
    finished = cli("test", FAB, "--data", public_data("smt2020"))
    assert (finished.status, finished.err) == (0, ""), finished.out
    assert "cycle_days[Lot_3]" in finished.out


def test_the_engines_agree_on_the_fab():
    model = simlang.load(FAB, data=public_data("smt2020"))
    results = run_everywhere(model, engines=("native", "python"), until="20 * minutes")
    assert results["wait_at[DE_BE_11].count"].mean > 0
