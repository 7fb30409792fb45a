"""Running models on threads and MPI ranks, and keeping their results safe."""
