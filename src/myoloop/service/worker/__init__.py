"""What one serving process holds in memory, and the threads that keep it in step with the store."""
