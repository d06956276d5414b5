"""The jinja2 templates of reports."""
