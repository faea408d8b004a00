"""One module for each tool of `railcoast design`."""
