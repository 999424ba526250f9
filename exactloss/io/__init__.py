"""Model files in; tables, JSON, LaTeX, plots and notebook views out."""
