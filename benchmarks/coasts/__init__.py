"""The checks of a whole coast's hazard: its cost on real coasts, and whether its numbers and intervals are right."""
