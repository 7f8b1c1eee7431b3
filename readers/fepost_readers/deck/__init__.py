"""Keyword input decks (.inp), in the syntax that Abaqus and CalculiX share.

`keywords` splits a deck into keywords, and `assembly` sorts these by instance. `topology`, `mesh`
and `sections` interpret them, and `reader` puts the result together. The subpackage `listing`
places tables of results on such a mesh.
"""
