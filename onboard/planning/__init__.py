"""Plans runs with the C core. Private; see `onboard` for the API."""
