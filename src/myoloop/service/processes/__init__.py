"""The processes beside the workers: the coordinator, and the job runners that it starts."""
