"""report.html: one file that needs no network, and the same views for a notebook."""
