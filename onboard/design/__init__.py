"""Tools for the depot and the desk; nothing here runs in the cab. Private."""
