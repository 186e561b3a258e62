"""The names in a results dataset, and what each means."""

# name: (long name, description)
_ESTIMATES = {
    "accuracy": ("accuracy", "Share of the class's test patterns classified rightly"),
    "overall": ("overall accuracy", "Share of all test patterns classified rightly"),
    "value": ("value", "Mean of the statistic over the replications"),
    "bias": ("bias", "Mean error of the estimate"),
    "rmse": ("RMS error", "Root mean square error of the estimate"),
    "coverage": ("coverage", "Share of 95% intervals that hold the true value"),
}
_CLASSIFICATION = {
    **{name: _ESTIMATES[name] for name in ("accuracy", "overall")},
    "confusion": ("confusion counts", "Test patterns by true class and predicted class"),
}


def _with_errors(table: dict[str, tuple[str, str]]) -> dict[str, tuple[str, str]]:
    errors = {
        f"{name}_se": (f"standard error of {title}", f"Monte-Carlo standard error of {name}")
        for name, (title, _) in table.items()
        if not name.endswith("confusion")
    }
    return table | errors


VARIABLES = {
    **_with_errors(_ESTIMATES | _CLASSIFICATION),
    **_with_errors(
        {
            f"train_{name}": (
                f"training {title}",
                text.replace("test", "training").replace("Test", "Training"),
            )
            for name, (title, text) in _CLASSIFICATION.items()
        }
    ),
    "balanced": ("balanced accuracy", "Mean of the classes' accuracies"),
    "error": ("error rate", "Misclassification rate of each replication or fold"),
    "exact": ("exact value", "The statistic's value in theory, where it is known"),
    "correct": (
        "classified rightly",
        "1 if the pattern was classified rightly, 0 if not, NaN if never tested",
    ),
    "prediction": ("predicted label", "The label given to the pattern when it was tested"),
    "chosen": ("chosen in training", "The σ, k or rules that the method chose in each fold"),
    "completed": ("replications done", "Replications or folds done"),
    "seconds": ("seconds", "Time spent in the method, shared distances and simulation aside"),
}

COORDINATES = {
    "method": ("method", "The classifier, statistic or estimator"),
    "replication": ("replication", "An independent repeat of the simulation, or a fold of real data"),
    "predicted": ("predicted class", "The class given; a last NaN or '(none)' stands for no class"),
    "label": ("class", "The true class"),
    "parameter": ("parameter", "What is estimated"),
    "pattern": ("pattern", "The pattern's position in the stored patterns"),
    "name": ("pattern's name", "Its id or period in the user's file"),
    "truth": ("true label", "The pattern's label in the user's file"),
}
