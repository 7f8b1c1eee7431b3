"""Rainflow counting and damage accumulation under variable amplitude."""
