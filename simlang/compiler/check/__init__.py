"""From a syntax tree to the IR, with every error and warning on the way.

Expressions, calls and statements contain one another, so their modules do too. They import each
other as modules, never by name, and can then be loaded in any order.
"""
