"""`simlang rng`."""

import json
from typing import Annotated

from typer import Argument, Option

from simlang.cli import options

_GENERATOR = (
    "sfc64 (what models use by default), mrg32k3a, lcgrand, randu, minstd, "
    "or a call such as 'lcg(a=5, c=3, m=16, seed=7)'."
)


def rng(
    generator: Annotated[str, Argument(metavar="GENERATOR", help=_GENERATOR, show_default=False)],
    size: Annotated[int, Option("-n", metavar="N", help="Observations for each test.")] = 32768,
    seed: options.Seed = None,
    as_json: options.Json = False,
) -> None:
    """Show a generator's period, and test its numbers for uniformity and independence."""
    from simlang.study.methods.rng import rng
    from simlang.study.request import Request
    from simlang.views.studies.rng import as_text

    found = rng(Request(seed=seed), generator=generator, size=size)
    print(json.dumps(found.to_dict(), indent=2) if as_json else as_text(found))
