"""What worked with a release keeps working, and a model and seed keep their numbers."""

import ast
import json
from pathlib import Path

import pytest
from release.record import maths_library, values
from support import ROOT

import simlang

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/values.jsonl"))
SPECS = [(release, path) for release in RELEASES for path in sorted(release.rglob("*.sim"))]


def test_the_first_release_is_kept_whole():
    assert sum(release.name == "a0a81e6" for release, _ in SPECS) == 40


@pytest.mark.parametrize(("release", "path"), SPECS, ids=lambda path: path.stem)
def test_a_released_spec_keeps_its_values(release, path):
    about, *runs = map(json.loads, (release / "values.jsonl").read_text().splitlines())
    runs = [run for run in runs if release / run["spec"] == path]
    assert runs
    model = simlang.load(path)
    for run in runs:
        results = model.run(run["replications"], scenario=run["scenario"], jobs=1)
        found = values(results, list(run["first"]))
        if about["maths_library"] == maths_library():
            assert (found["first"], found["digest"]) == (run["first"], run["digest"])
        else:  # Equal bits are promised only on one platform.
            assert found["first"] == {
                name: pytest.approx(first, rel=1e-6) for name, first in run["first"].items()
            }


def surface(text):
    return dict(line.partition(":")[::2] for line in text.splitlines())


def parameters(signature):
    """Each parameter with its default, and with its position if it may be given by that."""
    found = ast.parse(f"def f{signature}: pass").body[0].args
    defaults = [None] * (len(found.args) - len(found.defaults)) + found.defaults
    by_position = zip(found.args, defaults, range(len(defaults)), strict=True)
    by_name = zip(found.kwonlyargs, found.kw_defaults, strict=True)
    every = [*by_position, *((name, default, "*") for name, default in by_name)]
    rest = {("**", "any", "*")} if found.kwarg else set()
    return rest | {(name.arg, value and ast.unparse(value), at) for name, value, at in every}


def breaks(released, present):
    """What has been taken from the surface, and any new argument that a call must give."""
    found = {}
    for heading, old in surface(released).items():
        new = surface(present).get(heading)
        if new is None:
            lost = {"all"}
        elif heading.startswith("signature"):
            old, new = parameters(old), parameters(new)
            lost = (old - new) | {added for added in new - old if added[1] is None}
        else:
            lost = set(old.split()) - set(new.split())
        found |= {heading: lost} if lost else {}
    return found


@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)
def test_the_surface_holds_all_that_was_released(release):
    # Another test holds this file to what the package really offers.
    present = (ROOT / "tests" / "contract" / "surface.txt").read_text()
    assert breaks((release / "surface.txt").read_text(), present) == {}


RELEASED = "options run: --seed -n\nsignature f: (a, b=1, *, c=None, **rest)"


@pytest.mark.parametrize(
    ("old", "new", "broken"),
    [
        ("-n", "-n --log", False),
        ("b=1, *,", "b=1, d=2, *, e=3,", False),
        (" -n", "", True),
        ("options run", "options go", True),
        ("a, b=1", "a, d=2, b=1", True),
        ("b=1", "b=2", True),
        ("b=1, *,", "*, b=1,", True),
        ("c=None", "c=None, d", True),
        (", **rest", "", True),
    ],
)
def test_only_additions_keep_the_promise(old, new, broken):
    assert bool(breaks(RELEASED, RELEASED.replace(old, new))) == broken
