"""The classifiers that a search may use, by PyCaret's ids. Each imports its library only when it is fitted."""

from importlib.util import find_spec

from pipelines.classifiers import boosting, forests, linear, margins
from pipelines.classifiers.base import Classifier

CLASSIFIERS: dict[str, Classifier] = {
    classifier.id: classifier
    for classifier in (
        linear.LR,
        linear.LDA,
        linear.MDM,
        margins.RIDGE,
        margins.SVM,
        margins.RBFSVM,
        forests.DT,
        forests.RF,
        forests.ET,
        boosting.ADA,
        boosting.GBC,
        boosting.XGBOOST,
        boosting.LIGHTGBM,
    )
}

NETWORKS = tuple(name for name, classifier in CLASSIFIERS.items() if classifier.takes == "signal")


def networks_installed() -> bool:
    return find_spec("torch") is not None
