"""The examples that the tests do not run: why not, and what is checked in place of that."""

import json
import re
import shlex
import tomllib

import typer
from support import ROOT

from simlang.cli.app import app

COMMANDS = typer.main.get_command(app).commands


def extras_exist(line):
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    for extras in re.findall(r"\[(.*?)\]", line):
        assert set(extras.split(",")) <= set(project["optional-dependencies"])


def files_exist(line):
    """And have the options, words and variables that the line gives them."""
    paths = re.findall(r"\S+\.py", line)
    for folder in re.findall(r"tests/\w+$", line):
        paths += (ROOT / folder).glob("*.py")
    source = "".join((ROOT / path).read_text("utf-8") for path in paths)
    for word in re.findall(r"--[\w-]+|^\w+(?==)|(?<=\.py )\w+", line):
        assert re.search(rf"\b{word.lstrip('-')}\b", source), word


def simlang_takes_it(line):
    _, name, *arguments = shlex.split(line)
    COMMANDS[name].make_context(name, arguments)


def dask_takes_it(line):
    from distributed.cli import dask_scheduler, dask_worker

    _, name, *arguments = shlex.split(line)
    {"scheduler": dask_scheduler, "worker": dask_worker}[name].main.make_context(name, arguments)


def names_the_extension(line):
    package = json.loads((ROOT / "grammar/vscode/package.json").read_text("utf-8"))
    for name in re.findall(r"\S+\.vsix", line):
        assert name == f"{package['name']}-{package['version']}.vsix"


def starts_the_server(text):
    assert re.search(r'cmd = \{ "simlang", "(\w+)" \}', text)[1] in COMMANDS


def names_the_stages(text):
    for stage in re.findall(r"─(\w+)[→─]", text):
        assert any(path.is_dir() for path in (ROOT / "simlang").rglob(stage))


def nothing(_):
    pass


# A pattern for the whole command, the reason, and the check.
LINES = [
    (r"python3 -m venv \.venv|source \.venv/bin/activate", "the tests have their own", nothing),
    (r"(\.venv/bin/)?pip install .*", "needs a package index; .ci/run installs", extras_exist),
    (r"(\w+=\S+ )?(\.venv/bin/)?python -m pytest.*", "would run the tests again", files_exist),
    (r"python benchmarks/.*", "takes minutes", files_exist),
    (r"simlang test specs", "tests/specs/test_specs.py does it file by file", simlang_takes_it),
    (r"dask (scheduler|worker).*", "needs other machines", dask_takes_it),
    (
        r"simlang .* --cluster .*",
        "tests/study/execution/test_cluster.py has a local one",
        simlang_takes_it,
    ),
    (r"npm install|npx @vscode/vsce .*|code --install.*", "needs VS Code", names_the_extension),
]
# The fence, how the block begins, the reason, and the check.
BLOCKS = [
    ("lua", "vim.filetype.add", "needs Neovim", starts_the_server),
    ("text", ".sim ─", "a diagram", names_the_stages),
    ("python", "WaitingOperation(", "test_new_operation.py runs it", nothing),
    ("sim", "export meet", "test_new_operation.py runs it", nothing),
]


def command(words):
    """The entry that exempts a command, if there is one and its check passes."""
    for pattern, _, check in LINES:
        if re.fullmatch(pattern, line := " ".join(words)):
            check(line)
            return pattern
    return None


def block(block):
    for kind, opening, _, check in BLOCKS:
        if block.kind == kind and block.text.startswith(opening):
            check(block.text)
            return opening
    return None
