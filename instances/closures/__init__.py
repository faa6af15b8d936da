"""Closures: shapes that close or slow the streets that they touch (`avoid`).

`reading` reads the shapes, and `applying` finds their streets.
"""
