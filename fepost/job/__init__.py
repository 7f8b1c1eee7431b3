"""Jobs: their keys, reading their files, their JSON Schema, and the template of `fepost init`."""
