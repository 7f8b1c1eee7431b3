"""Read Abaqus results files (.fil), in text or binary form.

`records` parses the file. `model` interprets the records before the first increment, `increments`
finds the frames, and `output` reads their values. `sections` adds what only the deck says.
"""
