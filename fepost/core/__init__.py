"""Small tools that every layer uses: arrays, tensors, files, input checks and plug-ins."""
