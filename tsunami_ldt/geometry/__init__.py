"""Bathymetry files, transects and meshes."""
