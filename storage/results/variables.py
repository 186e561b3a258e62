"""The names in a results dataset, and what each means."""

# name: (long name, description)
_ESTIMATES = {
    "accuracy": ("accuracy", "Share of the class's test patterns classified rightly"),
    "overall": ("overall accuracy", "Share of all test patterns classified rightly"),
    "value": ("value", "Mean of the statistic over the replications"),
    "bias": ("bias", "Mean error of the estimate"),
    "rmse": ("RMS error", "Root mean square error of the estimate"),
    "coverage": ("coverage", "Share of the intervals that hold the true value"),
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
        "1 if the pattern was classified rightly, 0 if not (averaged over repeats), NaN if never tested",
    ),
    "prediction": (
        "predicted label",
        "The label given to the pattern when it was tested; the commonest, with repeats",
    ),
    "chosen": ("chosen in training", "The σ, k or rules that the method chose in each fold"),
    "completed": ("replications done", "Replications or folds done"),
    "seconds": ("seconds", "Time spent in the method, shared work and simulation aside"),
}

COORDINATES = {
    "method": ("method", "The classifier, statistic, estimator or test"),
    "replication": ("replication", "An independent repeat of the simulation, or a fold of real data"),
    "predicted": ("predicted class", "The class given; a last NaN or '(none)' stands for no class"),
    "label": ("class", "The true class"),
    "parameter": ("parameter", "What is estimated"),
    "pattern": (
        "pattern",
        "The pattern's position in the stored patterns, or in its class's of a replication",
    ),
    "name": ("pattern's name", "Its id or period in the user's file"),
    "truth": ("true label", "The pattern's label in the user's file"),
}

# These came after the first release, so a grid's parameters may still use the names.
OF_SWEEPS = {
    **_with_errors(
        {
            "average": ("mean estimate", "Mean of the estimates"),
            "empirical_se": ("empirical SE", "Standard deviation of the estimates"),
            "width": ("interval width", "Mean width of the intervals"),
            "power": ("power", "Share of the p-values that are at most alpha"),
        }
    ),
    **{
        f"{name}_{end}": (f"{end} end of {name}", "Of its 95% Monte-Carlo interval")
        for name in ("value", "coverage", "power")
        for end in ("low", "high")
    },
    "estimate": ("estimate", "What the method gave for each pattern"),
    "estimate_low": ("low end", "Of the interval that the method gave"),
    "estimate_high": ("high end", "Of the interval that the method gave"),
    "true_value": ("true value", "What the estimates are judged against"),
    "p_values": ("p-value", "What the test gave for each pattern"),
    "failed": (
        "share given up",
        "Share of the patterns, or a classifier's replications, on which it gave up",
    ),
    "warned": (
        "share warned of",
        "Share of the patterns, or a classifier's replications, on which it warned",
    ),
    "usable": ("number used", "The patterns, or a classifier's replications, that the figures rest on"),
    "scenario": ("scenario", "A named set of values of some parameters"),
}

# Only the results of `evaluate` have these, so a study's parameters may still use the names.
OF_OWN_DATA = {
    "balanced_se": ("standard error of balanced accuracy", "Counting subjects, if the patterns are grouped"),
    **{
        f"{name}_{end}": (f"{end} end of {name} accuracy", "Of its 95% interval")
        for name in ("overall", "balanced")
        for end in ("low", "high")
    },
    "beats_chance": ("beats chance", "The verdict, at 5%; false too while folds remain to be done"),
    "verdict_p": ("verdict's p-value", "One-sided, allowing for any picking among methods"),
    "verdict_method": ("verdict's method", "The method on which the verdict rests"),
    "beats_covariates": ("beats the covariates", "Whether the patterns add to the covariates, at 5%"),
    "covariates_p": ("that verdict's p-value", "One-sided, allowing for any picking among methods"),
    "added_p": ("p-value against the covariates", "Whether the method's predictions go beyond theirs"),
    "p_value": (
        "permutation p-value",
        "Share of label shuffles, this labelling included, as high in balanced accuracy",
    ),
    "group": ("subject", "The pattern's value in the group column"),
    "subject": ("subject", "A value of the group column that has one label"),
    "subject_truth": ("true label", "The subject's label in the user's file"),
    "subject_prediction": (
        "subject's predicted label",
        "The class of highest mean probability over its patterns",
    ),
    "subject_accuracy": ("accuracy by subject", "Share of the subjects classified rightly"),
    "T": ("T", "How much of each record was used"),
    "start": ("start", "The time from which each record was used"),
    "train": ("train", "Training patterns of each class"),
    "clue": ("clue", "A single feature, surest first"),
    "clue_aspect": ("aspect", "What kind of feature it is"),
    "clue_explained": (
        "variance explained",
        "Share of the feature's variance in held-out patterns due to the class",
    ),
    "clue_accuracy": ("accuracy alone", "Held-out balanced accuracy of the class whose mean is nearest"),
    "clue_highest": ("highest in", "The class in which the feature is highest"),
    "clue_values": ("the clue's value", "The feature in each pattern, in its own units"),
    "clue_sure": (
        "beyond chance",
        "Whether it passes a permutation test at 5%, allowing for all the features tried",
    ),
}

# Where the outcome is a number, these are added or take the place of those above.
OF_NUMBERS = {
    "r2": ("R²", "1 less the held-out squared error, over that of always saying the mean"),
    "mae": ("mean absolute error", "Of the held-out predictions"),
    **{
        f"{name}_{end}": (f"{end} end of {title}", f"Of its {level} interval")
        for name, title, level in (
            ("r2", "R²", "95%"),
            ("mae", "the error", "95%"),
            ("prediction", "the prediction", "90%"),
        )
        for end in ("low", "high")
    },
    "median_error": ("median absolute error", "Of the held-out predictions"),
    "fold_mae": ("mean absolute error", "In each fold"),
    "coverage": ("coverage", "Share of the predictions' 90% intervals that hold the true value"),
    "chance_p": ("p-value against chance", "One-sided: whether the held-out predictions go with the truth"),
    "p_value": ("permutation p-value", "Share of shuffles of the outcome, this one included, as high in R²"),
    "prediction": (
        "prediction",
        "The number given to the pattern when it was tested; the mean, with repeats",
    ),
    "truth": ("true value", "The pattern's outcome in the user's file"),
    "train": ("train", "Training patterns"),
}

OF_PLANS = {
    "overall": ("expected accuracy", "Mean accuracy over the truths that the pilot allows"),
    "overall_low": ("low end of accuracy", "Of the range that holds 95% of those truths"),
    "overall_high": ("high end of accuracy", "Of the range that holds 95% of those truths"),
    "T": ("T", "The length of each record"),
    "train": ("train", "Training patterns of each class"),
}
