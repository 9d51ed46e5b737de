"""Assembles the capabilities into one web application."""
