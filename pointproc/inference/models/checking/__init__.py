"""Tests of a process against patterns, and of one fitted process against another."""
