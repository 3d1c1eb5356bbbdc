"""The processes beside the workers: the keeper, and the job runners that it starts."""
