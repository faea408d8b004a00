"""The train on the other end of the wire, with physics of its own. Private."""
