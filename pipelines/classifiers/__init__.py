"""The classifiers that a search may use, by PyCaret's ids. Each imports its library only when it is fitted."""

from pipelines.classifiers import boosting, cat, densities, forests, linear, margins, networks, perceptron
from pipelines.classifiers.base import Classifier
from pipelines.classifiers.optional import installed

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
        cat.CATBOOST,
        densities.NB,
        densities.QDA,
        densities.KNN,
        densities.GPC,
        densities.DUMMY,
        perceptron.MLP,
        networks.EEGNET,
        networks.CNN,
        networks.TRANSFORMER,
    )
}

NETWORKS = tuple(name for name, classifier in CLASSIFIERS.items() if classifier.takes == "signal")


def networks_installed() -> bool:
    return installed("torch")


def library_of(name: str) -> str | None:
    """The optional library that a classifier needs, if any."""
    return "torch" if name in NETWORKS else "catboost" if name == "catboost" else None
