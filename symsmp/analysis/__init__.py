"""One file per question. Each states linear systems and leaves the solving to a field."""
