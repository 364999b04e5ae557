"""Finding a proof: fast, heuristic, and not trusted."""
