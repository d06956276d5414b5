"""The geometry of diagrams and axes, which all formats share, and plots in matplotlib."""
