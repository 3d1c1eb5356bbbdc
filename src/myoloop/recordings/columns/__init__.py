"""What each column of a table is: EMG, time, a label or something else."""
