"""States, the kernel, validation, and classes of states."""
