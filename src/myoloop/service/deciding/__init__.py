"""The decision path: what a worker holds in memory, and the threads that keep it current."""
