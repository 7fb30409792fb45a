"""The scheme on a real shore: wetting and drying, bores and local time steps; and its linear guide."""
