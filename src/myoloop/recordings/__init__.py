"""From one file, in any format, to a recording."""
