"""The public functions that take arrays. They check their input, and call what the stages call."""
