"""From standard normals to wave heights: event maps and the linear guide."""
