"""From a transform to a function of time, with its error."""
