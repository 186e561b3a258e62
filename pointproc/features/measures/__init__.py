"""The measures, each of which gives one family of features. docs/features.md says what they mean."""
