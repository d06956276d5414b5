"""The grammar, the table of quantities, results, and model files in and out."""
