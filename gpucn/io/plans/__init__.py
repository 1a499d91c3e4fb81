"""Deciding how a source is read. `planner.plan_for` makes a `Plan`, and the readers only apply it."""
