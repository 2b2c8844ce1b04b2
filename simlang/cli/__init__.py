"""The `simlang` command."""

import gc
import os
import sys
import traceback
from contextlib import suppress
from typing import NoReturn

from simlang.portable.script.console import guard_streams
from simlang.portable.script.interrupts import ignore_echoed_interrupts


def main() -> NoReturn:
    gc.set_threshold(200_000)  # Starting up makes many objects, and hardly any garbage.
    # The matrices are small, and each thread would reserve memory that a cap may not allow.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    try:
        guard_streams()
        ignore_echoed_interrupts()
        from simlang.cli.app import run_command

        status = run_command(sys.argv[1:])
    except KeyboardInterrupt:
        status = 130
        with suppress(KeyboardInterrupt):
            print("interrupted", file=sys.stderr)
    except (ImportError, MemoryError) as problem:
        status, cause = 1, str(problem).strip().rpartition("\n")[2] or "out of memory"
        print(f"error: cannot load a library: {cause}", file=sys.stderr)
        print("  allow more memory, or else install simlang again", file=sys.stderr)
    except Exception as problem:
        status = 1
        *_, last = traceback.extract_tb(problem.__traceback__)
        where = f"{os.path.basename(last.filename)}:{last.lineno}"
        print(f"error: simlang has a fault of its own: {problem!r}, at {where}", file=sys.stderr)
        print("  your files are unharmed; please report this, with the model", file=sys.stderr)
    if status == 130:
        os._exit(status)  # LLVM may still be at work in another thread, and cannot be stopped.
    gc.freeze()  # This spares the exit a last search for garbage.
    sys.exit(status)
