"""Shallow water solvers and their derivatives with respect to the sea-floor uplift."""
