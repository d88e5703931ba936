"""Platoon control."""
