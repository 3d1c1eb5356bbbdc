"""Small pieces that every layer shares: errors, array types, atomic files, compilation."""
