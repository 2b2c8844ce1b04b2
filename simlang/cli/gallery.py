"""The bundled examples, and new models copied from them."""

import os
import re
from dataclasses import dataclass
from pathlib import Path

from simlang.common.diagnostics import failure, misuse
from simlang.common.locations import bundled
from simlang.portable.runtime.places import did_you_mean


@dataclass(frozen=True)
class Example:
    path: Path

    @property
    def name(self) -> str:
        return self.path.stem

    @property
    def topic(self) -> str:
        folder = self.path.parent
        return "first model" if folder == bundled("specs") else folder.name.replace("_", " ")

    @property
    def question(self) -> str:
        return self.path.read_text(encoding="utf-8").partition("\n")[0].removeprefix("# ")


def examples() -> list[Example]:
    """Every example, in the teaching order of the index that is bundled with them."""
    folder = bundled("specs")
    try:
        index = (folder / "README.md").read_text(encoding="utf-8")
    except OSError:
        cause = f"the examples are missing from `{folder}`"
        raise failure(cause, "install simlang again") from None
    listed = [folder / link for link in re.findall(r"\]\((\S+\.sim)\)", index)]
    paths = dict.fromkeys([*listed, *sorted(folder.rglob("*.sim"))])
    return [Example(path) for path in paths if path.is_file()]


def find_example(name: str) -> Example:
    """The example called `atms`, `atms.sim` or `queues/atms.sim`."""
    known = {example.name: example for example in examples()}
    wanted = Path(name.removesuffix(".sim") + ".sim")
    if wanted.stem in known and known[wanted.stem].path.parts[-len(wanted.parts) :] == wanted.parts:
        return known[wanted.stem]
    listing = "`simlang examples` lists them"
    remedies = dict.fromkeys([did_you_mean(wanted.stem, known, listing), listing])
    raise misuse(f"there is no example called `{name}`", *remedies)


def model_path(name: str) -> Path:
    """Where a new model called `bank`, `bank.sim` or `models/bank` goes."""
    stem = name.removesuffix(".sim")
    if not os.path.basename(stem).strip(". "):
        remedy = "give the name of the file to write, as in `simlang new bank`"
        raise misuse(f"`{name}` is not a name for a model", remedy)
    return Path(f"{stem}.sim")


def copy_example(example: Example, target: Path) -> list[Path]:
    """Write the model and the files that it reads, all or none, and give the paths written."""
    from simlang.study.systems.compiled import CompiledModel

    # With no `model` line, a model is named after its file.
    text = re.sub(r"(?m)^model \w+\n", "", example.path.read_text(encoding="utf-8"))
    files = {target: text.encode()}
    plans = [example.path.with_name(name) for name in re.findall(r"--scenarios ([\w.]+\w)", text)]
    for source in (*CompiledModel.from_file(example.path).data_files, *plans):
        is_beside = source.resolve().is_relative_to(folder := example.path.resolve().parent)
        if source.suffix == ".sim" and not is_beside:
            continue  # A bundled part is found from anywhere.
        name = source.resolve().relative_to(folder) if is_beside else source.name
        copy, content = target.parent / name, source.read_bytes()
        if not _holds(copy, content):
            files[copy] = content
    _create(files)
    return list(files)


def _holds(path: Path, content: bytes) -> bool:
    try:
        return path.is_file() and path.read_bytes() == content
    except OSError:
        return False


def _create(files: dict[Path, bytes]) -> None:
    created: list[Path] = []
    try:
        for path, content in files.items():
            if created:  # The model's own folder must exist, but not those inside it.
                path.parent.mkdir(parents=True, exist_ok=True)
            with open(path, "xb") as file:
                created.append(path)
                file.write(content)
    except OSError as problem:
        for partial in created:
            partial.unlink()
        raise failure(*_explain(problem, path)) from None


def _explain(problem: OSError, path: Path) -> tuple[str, str]:
    if isinstance(problem, FileExistsError):
        if path.suffix == ".sim":
            return f"`{path}` already exists", "choose another name, or move that file away"
        cause = f"the example needs its own `{path}`, and a different one already exists"
        return cause, "put the new model in another folder, or move that file away"
    if isinstance(problem, FileNotFoundError):
        return f"there is no folder `{path.parent}`", "create it first, or choose another"
    remedy = "choose a plain name, in a folder that you may write to and that has room"
    return f"cannot write `{path}`: {problem.strerror}", remedy
