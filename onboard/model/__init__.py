"""Lines, trains and timetables: frozen data in SI units. Private; see `onboard` for the API."""
