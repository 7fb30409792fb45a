"""Curves and return periods, as typed results. Nothing here prints or writes."""
