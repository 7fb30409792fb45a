"""A whole coast's hazard: many earthquakes on a linear guide, corrected by a few on the nonlinear judge.

`study.py` is the way in, and docs/coasts.md gives the method.
"""
