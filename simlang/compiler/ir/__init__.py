"""The checked model: frozen, typed, and free of names that do not resolve."""

from simlang.compiler.ir.code import *  # noqa: F403
from simlang.compiler.ir.model import *  # noqa: F403
