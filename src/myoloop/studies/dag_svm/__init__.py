"""Hu, Kan and Li 2018: five ways to combine binary support vector machines."""
