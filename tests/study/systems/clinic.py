"""A model whose outputs are sums of its params, so that each can be worked out by hand."""

import io

import pandas as pd

import simlang

WARDS = """\
ward,beds,stay,overflow
St George's,10,2.5,North
North,20,"uniform(1, 3)",
"A, [east]=1.5",30,4,North
"""
TRAVEL = """\
from,North,St George's,"A, [east]=1.5"
St George's,2,0,3
North,0,4,5
"A, [east]=1.5",7,6,0
"""
MODEL = """\
time_unit minutes
enum Unit = names("wards.csv", column="ward")
enum Kind: prep1, prep2

record Ward:
    beds: int
    stay: distribution
    overflow: Unit = None

record Crew:
    size: int
    copy: float = 0.5

param wards[Unit]: Ward = table("wards.csv")
param travel[Unit, Unit]: float = table("travel.csv")
param cost[u in Unit] = 100.0 * wards[u].beds
param crew[Kind] = Crew(2)
param spares = [Crew(1), Crew(5)]
param n = 2
param rates[n] = 1.5
param home = Unit.North
param kind = prep1
param open = True
param shift = 60.0

random extra = 0

output beds = sum(wards[u].beds for u in Unit)
output costs = sum(cost[u] for u in Unit)
output miles = sum(travel[home, u] for u in Unit)
output staff = 10 * crew[prep1].size + crew[prep2].size + crew[prep2].copy
output spare = sum(spares[i].size for i in range(len(spares)))
output rate = sum(rates[i] for i in range(n))
output stay = wards[Unit.North].stay.mean
output spills = sum(wards[u].overflow is not None for u in Unit)
output length = (shift if open else 0) + kind + extra()
"""
PART = """\
param most = 1
param xs = [3, 1, 2]
def ranked() -> int:
    ys = sorted(xs, key=lambda v: -v)
    return ys[most - 1]
output x = ranked()
"""
AS_WRITTEN = {"beds": 60, "costs": 6000, "miles": 9, "staff": 22.5, "spare": 6, "rate": 3}
AS_WRITTEN |= {"stay": 2, "spills": 2, "length": 60}


def write_clinic(folder, more=""):
    (folder / "wards.csv").write_text(WARDS)
    (folder / "travel.csv").write_text(TRAVEL)
    (folder / "clinic.sim").write_text(MODEL + more)
    return folder / "clinic.sim"


def changed(means):
    """The outputs that differ from those of the model as it is written."""
    return {name: means[name] for name, value in AS_WRITTEN.items() if means[name] != value}


def swept_without_files(folder, **options):
    """Sweep the model with an import and a data frame, once its files are gone."""
    path = write_clinic(folder, "import longest as top(most=2)")
    (folder / "longest.sim").write_text(PART)
    model = simlang.load(path, data={"travel.csv": pd.read_csv(io.StringIO(TRAVEL))})
    for file in folder.iterdir():
        file.unlink()
    plans = {"wards[North].beds": [21, None], "top.xs[1]": [9, None], "crew[prep1].size": [None, 4]}
    points = simlang.sweep(model, scenarios=pd.DataFrame(plans), replications=4, **options).points
    means = [{name: one.mean for name, one in point.metrics.items()} for point in points]
    return [(changed(each), each["top.x"]) for each in means]


FILELESS_SWEEP = [({"beds": 61, "costs": 6100}, 3), ({"staff": 42.5}, 2)]
