"""The geometry of the views: surfaces, sections and cameras. None of it needs OpenGL."""
