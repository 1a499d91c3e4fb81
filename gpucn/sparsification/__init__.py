"""Edge scores, the published samplers, and the balanced sparsifier."""
