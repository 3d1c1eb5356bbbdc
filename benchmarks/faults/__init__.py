"""What electrode faults cost when the decoder is not told about them."""
