import gc
import signal
from dataclasses import dataclass

import pytest
from hypothesis import Phase, settings

from simlang.cli.app import run_command

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=50,
    phases=[Phase.explicit, Phase.generate],
)
settings.load_profile("seeded")

# A shell starts a background job with Ctrl-C ignored, which the commands under test would inherit.
signal.signal(signal.SIGINT, signal.default_int_handler)

# Collect garbage as seldom as the command does.
gc.set_threshold(200_000)


@dataclass
class Finished:
    status: int
    out: str
    err: str


@pytest.fixture
def cli(capsys):
    """Runs a `simlang` command in this process."""

    def run(*arguments):
        status = run_command([str(argument) for argument in arguments])
        return Finished(status, *capsys.readouterr())

    return run
