"""Stages 2 and 3: pair routes into lines, and give each line its buses."""
