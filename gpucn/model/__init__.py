"""The data model: rows over numbered nodes, the rules that clean them, and a graph with its ids and kind."""
