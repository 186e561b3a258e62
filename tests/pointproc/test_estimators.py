"""What a user's own scikit-learn code can rely on."""

from sklearn.base import BaseEstimator, clone, is_classifier

import pointproc as pp


def test_a_users_class_finds_our_classifiers_to_be_estimators():
    model = pp.make_classifier("kernel-bayes", sigma=2)
    assert is_classifier(model) and isinstance(model, BaseEstimator) and hasattr(model, "set_fit_request")
    assert clone(model).get_params() == model.get_params()
