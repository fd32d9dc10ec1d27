"""Triangle stages, after Park and Kang, "Triangle finding in large graphs: algorithms and applications"."""
