"""Links to the train, and the clock. Private; docs/wire.md is the contract for what they send."""
