"""Command tables: plans that a person can follow, and the searches that find them."""
