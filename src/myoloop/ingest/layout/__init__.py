"""How a folder is laid out: which files fit a pattern, and which pattern fits the files."""
