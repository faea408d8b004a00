"""The driver's screen: a page, its server, and the feed from the controller. Private."""
