"""One reader or writer per file format. Private; see `onboard` for the API."""
