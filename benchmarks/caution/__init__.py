"""What the hand does outside the lab, beside LibEMG and the first release."""
