"""The file report.html, which needs no network, and the same views for a notebook."""
