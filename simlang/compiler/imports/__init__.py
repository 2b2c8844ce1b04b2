"""Imports: a pass that turns a model's tree, and those of the files it imports, into one tree."""

from simlang.compiler.imports.linking import Linked, link

__all__ = ["Linked", "link"]
