"""Where a model's data files are found: among data frames, in a chosen folder, or beside it."""

import os
import unicodedata
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path, PurePosixPath

from simlang.common.diagnostics import Diagnostic, warning
from simlang.common.input_files import DataSource
from simlang.datafiles.formats.files import DataFile
from simlang.datafiles.formats.frames import FrameFile
from simlang.portable.runtime.places import did_you_mean, name_list


class DataFiles:
    """The files of one model, each of which is read once. `names` are all that it mentions."""

    def __init__(self, source: DataSource, names: Iterable[str]) -> None:
        self._source = source
        self._names = list(dict.fromkeys(map(_plain, names)))
        self._last_parts = Counter(PurePosixPath(name).name for name in self._names)
        self._files: dict[str, DataFile] = {}

    def find(self, folder: Path, name: str) -> DataFile:
        """The file that a model in this folder means by the name."""
        file = self._supplied(name)
        file = file or DataFile(_existing(folder, name) or folder / name, pipes=False)
        return self._files.setdefault(file.identity, file)

    def _supplied(self, name: str) -> DataFile | None:
        """A file may be supplied without its folders, if no other has the same name."""
        last = PurePosixPath(_plain(name)).name
        names = [name, last] if self._last_parts[last] == 1 else [name]
        if isinstance(self._source, Mapping):
            frames = {_plain(str(key)): frame for key, frame in self._source.items()}
            keys = (key for key in map(_plain, names) if key in frames)
            return next((FrameFile(key, frames[key]) for key in keys), None)
        if self._source is None:
            return None
        paths = (_existing(self._source, each) for each in names if not os.path.isabs(each))
        return next((DataFile(path, pipes=False) for path in paths if path), None)

    def unused(self) -> Iterator[Diagnostic]:
        """Warnings of frames, or of a folder, from which the model reads nothing."""
        used = {file.path for name in self._names if (file := self._supplied(name))}
        listed = f"the model reads {name_list(self._names) if self._names else 'no data files'}"
        if isinstance(self._source, Mapping):
            for key in map(str, self._source):
                if Path(_plain(key)) not in used:
                    cause = f"the data frame for `{key}` is never read"
                    yield warning(None, cause, did_you_mean(key, self._names, listed))
        elif self._source is not None and not used:
            yield warning(None, f"no data file is read from the folder `{self._source}`", listed)


def _plain(name: str) -> str:
    return str(PurePosixPath(unicodedata.normalize("NFC", name).replace("\\", "/")))


def _existing(folder: Path, name: str) -> Path | None:
    """Find the file, whether or not its accents are composed, and with `\\` read as `/`."""
    forms = [name, *(unicodedata.normalize(form, name) for form in ("NFC", "NFD"))]
    paths = [folder / form for form in (*forms, name.replace("\\", "/"))]
    return next(filter(os.path.exists, paths), None)
