"""Keeps what a release gives: `python tests/release/record.py COMMIT`, in a checkout.

It makes a folder beside this file with that commit's specs and public surface, and the values that
that commit's own code gives for the specs. Nothing in such a folder is ever edited.
"""

import hashlib
import io
import json
import math
import os
import shutil
import subprocess
import sys
import tarfile
import tempfile
import warnings
from pathlib import Path

SHOWN = 3  # The replications whose values are kept. A digest stands for the others.
MOST = 100  # The replications that are run, if the model asks for as many.


def maths_library():
    """A digest of the C library's functions, on whose last bits a model's values depend."""
    functions = math.log, math.log1p, math.exp, math.expm1, math.sin, math.cos, math.erfc
    points = [i / 997 for i in range(1, 5000)]
    return digest([f(x) for f in functions for x in points] + [x**1.37 for x in points])


def digest(numbers):
    return hashlib.sha256(" ".join(float(x).hex() for x in numbers).encode()).hexdigest()[:16]


def values(results, names):
    """The first values of these metrics, with None for NaN, and a digest of them all."""
    first = {
        name: [None if math.isnan(x) else float(x) for x in results[name].values[:SHOWN]]
        for name in names
    }
    every = digest(x for name in names for x in results[name].values)
    return {"replications": results.replications, "digest": every, "first": first}


def _write_values(folder):
    """This runs with the release's package, so it uses nothing but the public interface."""
    import simlang

    warnings.simplefilter("ignore")
    lines = [{"maths_library": maths_library()}]
    for path in sorted((folder / "specs").rglob("*.sim")):
        model, text = simlang.load(path), path.read_text("utf-8").splitlines()
        named = [line.split()[1].rstrip(":") for line in text if line.startswith("scenario ")]
        for scenario in ["base", *named]:
            count = min(MOST, model.run(scenario=scenario).replications)
            results = model.run(
                count if scenario == "base" else min(count, SHOWN), scenario=scenario
            )
            spec = path.relative_to(folder).as_posix()
            lines.append({"spec": spec, "scenario": scenario, **values(results, list(results))})
    (folder / "values.jsonl").write_text("".join(f"{json.dumps(line)}\n" for line in lines))


def _record(commit):
    folder = Path(__file__).resolve().with_name(commit)
    archive = subprocess.check_output(["git", "archive", commit], cwd=folder.parents[2])
    with tempfile.TemporaryDirectory() as release, tarfile.open(fileobj=io.BytesIO(archive)) as tar:
        tar.extractall(release, filter="data")
        shutil.copytree(f"{release}/specs", folder / "specs", ignore=shutil.ignore_patterns("*.md"))
        shutil.copy(f"{release}/tests/contract/surface.txt", folder)
        command = [sys.executable, __file__, "--values", folder]
        subprocess.run(command, env=os.environ | {"PYTHONPATH": release}, check=True)


if __name__ == "__main__":
    if sys.argv[1] == "--values":
        _write_values(Path(sys.argv[2]))
    else:
        _record(sys.argv[1])
