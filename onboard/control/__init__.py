"""The controller as a pure function of its state and inputs: no I/O, no clock. Private."""
