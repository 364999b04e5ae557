"""A polynomial on spheres and ellipsoids, and what the problems on all regions share."""
