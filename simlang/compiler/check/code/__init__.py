"""Checking expressions and statements, in a model and in the library alike.

Calls hold expressions and expressions hold calls. That recursion goes through `Body.expr`, so the
modules here form no circle.
"""
