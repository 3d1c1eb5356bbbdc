"""The two stories that ``make demo`` tells, each on a service of its own."""
