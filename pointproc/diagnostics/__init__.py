"""Tests of what kind of process made one pattern."""
