"""Everything around the pure controller: the loop, the planner's worker and the link. Private."""
