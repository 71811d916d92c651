"""Result files: their layout, and the ways to read them."""
