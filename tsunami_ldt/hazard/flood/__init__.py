"""Flood maps by return period: the guide chooses the earthquakes, and the judge floods the land."""
