"""The simulator. It shares the description of a shop with the exact methods, and no more."""
