"""The one reader for tables in text. A recorder's header rule is a module in ``formats``."""
