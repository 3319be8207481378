"""Scores as rows of text, for the terminal and for the report."""

from myospike.evaluation.metrics import Scores

OPTIMISTIC = "These scores are optimistic: the split dealt neighbouring windows to both sides."
BASELINES = {
    "lda": "LDA",
    "lda_pooled": "LDA, pooled",
    "lda_refitted": "LDA, refitted",
    "ridge": "Ridge",
    "ridge_pooled": "Ridge, pooled",
    "ridge_refitted": "Ridge, refitted",
    "svm_linear": "Linear SVM",
    "svm_rbf": "RBF SVM",
    "constant": "Constant",
}
_CLASS_COLUMNS = {
    "accuracy": ("Accuracy", "{:.1%}"),
    "balanced_accuracy": ("Balanced", "{:.1%}"),
    "precision": ("Precision", "{:.1%}"),
    "specificity": ("Specificity", "{:.1%}"),
    "macro_f1": ("Macro-F1", "{:.3f}"),
    "onset_delay_ms": ("Onset delay", "{:.0f} ms"),
}
_VALUE_COLUMNS = {"mae": ("MAE", "{:.4g}"), "r2": ("R²", "{:.3f}")}


def score_rows(scores: Scores) -> list[list[str]]:
    """A header, the model, and its baselines."""
    columns = _CLASS_COLUMNS if "accuracy" in scores else _VALUE_COLUMNS
    methods = {"Model": scores}
    if "without_voting" in scores:
        methods["Model, no vote"] = scores["without_voting"]
    for key, name in BASELINES.items():
        if key in scores["baselines"]:
            personal = f"{key}_pooled" in scores["baselines"]
            methods[f"{name}, personal" if personal else name] = scores["baselines"][key]
    rows = [["", *(title for title, _ in columns.values())]]
    for name, found in methods.items():
        cells = (
            "-" if found[k] is None else form.format(found[k]) for k, (_, form) in columns.items()
        )
        rows.append([name, *cells])
    return rows
