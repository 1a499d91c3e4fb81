"""The heaviest triangles, exactly or by sampling."""
