"""The sparse way of the public functions: when it is taken, its calls, and its results."""
