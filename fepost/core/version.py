"""The version of fepost."""

VERSION = "0.1.0"
