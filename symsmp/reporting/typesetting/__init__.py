"""From a document to LaTeX, PDF or HTML: measuring, breaking lines, escaping and templates."""
