"""Plots, tables for notebooks, and widget panels."""
