"""The predictors of earlier model formats. They never change, whatever happens to the learners."""
