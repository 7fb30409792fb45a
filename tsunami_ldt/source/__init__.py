"""Faults, the sea-floor uplift that their slip causes, and models of random slip."""
