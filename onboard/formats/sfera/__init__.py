"""SFERA (UIC IRS 90940): profiles from files or messages. No conformance is claimed."""
