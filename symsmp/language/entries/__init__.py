"""The quantities, a module for each question. POSITION orders them in the help and the reference."""
