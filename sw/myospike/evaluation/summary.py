"""Scores as rows of text, for the terminal and for the report."""

import re

from myospike.evaluation.metrics import Scores

_OPTIMISTIC = (
    "These scores are optimistic: the split put neighbouring windows, which are nearly alike, "
    "into both the training and the test data."
)
_METHODS = {
    "lda": "LDA",
    "cleaned_lda": "Cleaned LDA",
    "log_lda": "Log LDA",
    "covariance_lda": "Covariance LDA",
    "logistic": "Logistic",
    "ridge": "Ridge",
    "log_ridge": "Log ridge",
    "covariance_ridge": "Covariance ridge",
    "trees": "Trees",
    "svm_linear": "Linear SVM",
    "svm_rbf": "RBF SVM",
    "constant": "Constant",
}
_PLAIN = ("lda", "ridge", "constant")
_FORM = re.compile(r"_(pooled|refitted|smoothed)")
_CLASS_COLUMNS = {
    "accuracy": ("Accuracy", "{:.1%}"),
    "balanced_accuracy": ("Balanced", "{:.1%}"),
    "precision": ("Precision", "{:.1%}"),
    "specificity": ("Specificity", "{:.1%}"),
    "macro_f1": ("Macro-F1", "{:.3f}"),
    "onset_delay_ms": ("Onset delay", "{:.0f} ms"),
}
_STILL_COLUMNS = {
    "accuracy": _CLASS_COLUMNS["accuracy"],
    "balanced_accuracy": _CLASS_COLUMNS["balanced_accuracy"],
    "macro_f1": _CLASS_COLUMNS["macro_f1"],
    "recall": ("Recall", "{:.1%}"),
    "onset_delay_ms": _CLASS_COLUMNS["onset_delay_ms"],
    "active_share": ("Active", "{:.2%}"),
    "activations_per_hour": ("False/hour", "{:,.0f}"),
}
_VALUE_COLUMNS = {"mae": ("MAE", "{:.4g}"), "r2": ("R²", "{:.3f}")}


def best(baselines: dict[str, Scores]) -> str | None:
    """The key of the highest accuracy or R², or of the lowest MAE where no target moves."""

    def merit(key: str) -> float:
        found = baselines[key].get("accuracy", baselines[key].get("r2"))
        return float(-baselines[key]["mae"] if found is None else found)

    return max(baselines, key=merit, default=None)


def standing(ours: Scores, baselines: dict[str, Scores]) -> Scores:
    """The best baseline, and the model's lead over it in accuracy or R²."""
    key, figure = best(baselines), "accuracy" if "accuracy" in ours else "r2"
    lead = None if key is None or ours[figure] is None else ours[figure] - baselines[key][figure]
    return {"best_baseline": key, "lead": lead}


def _method(key: str) -> str:
    return _FORM.sub("", key)


def _name(key: str, baselines: dict[str, Scores]) -> str:
    forms = _FORM.findall(key)
    personal = f"{_method(key)}_pooled" in baselines and not {"pooled", "refitted"} & set(forms)
    return ", ".join([_METHODS[_method(key)], *["personal"] * personal, *forms])


def verdict(scores: Scores, *, quick: bool = False) -> str:
    """Which is ahead, the model or its best baseline, and by how much."""
    key, lead, baselines = scores["best_baseline"], scores["lead"], scores["baselines"]
    if key is None:
        return (
            "There is no baseline to compare with: there was no data to train one on, and the "
            "model file holds none that suits these recordings."
        )
    if lead is None:
        return "No target moves in these windows, so there is no R² to compare."
    if "accuracy" in scores:
        figure = "accuracy"
        if scores.get("rejects") or scores.get("sleeps"):  # rest would inflate plain accuracy
            figure = "balanced_accuracy"
            key = max(baselines, key=lambda own: baselines[own][figure])
            lead = scores[figure] - baselines[key][figure]
        size = f"{100 * abs(lead):.1f}"
        gap = f"{size} points"
        figures = (
            f"{figure.replace('_', ' ')} {scores[figure]:.1%} against {baselines[key][figure]:.1%}"
        )
    else:
        gap = size = f"{abs(lead):.3f}"
        figures = f"R² {scores['r2']:.3f} against {baselines[key]['r2']:.3f}"
    rival = f"the best baseline ({_name(key, baselines)})"
    word = f"{'ahead of' if lead > 0 else 'behind'} {rival} by {gap}"
    found = f"The model is {word if float(size) else f'level with {rival}'}: {figures}."
    if all(_method(key) in _PLAIN for key in baselines):
        found += (
            " Only the weakest baselines could be tried. Train the model again, and its file will "
            "hold the stronger ones."
        )
    elif quick:
        found += " --quick left out the slow baselines, which are often the best."
    return found


def events(scores: Scores) -> list[str]:
    """What a wearer would feel of the prompted gestures."""
    if not (found := scores.get("events")) or not found["prompts"]:
        return []
    delay = "" if found["delay_ms"] is None else f", after a median of {found['delay_ms']:.0f} ms"
    hand = "lost_grips" in found and (
        f" Travel that was not meant: {found['unintended_travel']:.2f} in all, where open to "
        f"closed is 1. Grips lost: {found['lost_grips']:,}."
    )
    return [
        f"Of {found['prompts']:,} prompted gestures, {found['hit_share']:.0%} are hit{delay}. "
        f"There are {found['extra_per_gesture']:.2f} extra starts for each, and "
        f"{found['wrong_s']:.2f} s of wrong movement.{hand or ''}"
        + " The model sleeps, and is scored awake."
        * scores["sleeps"]
    ]


def _moves(scores: Scores) -> str:
    found = (
        "" if scores["recall"] is None else f"finds {scores['recall']:.1%} of the gestures, and "
    )
    return (
        f"{found}outputs a gesture in {scores['active_share']:.2%} of the background, with "
        f"{scores['activations_per_hour']:,.0f} false activations an hour"
    )


def stillness(scores: Scores) -> list[str]:
    """How still the model and its best baseline held, and how far that can be trusted."""
    if "background" not in scores:
        return []
    seen, key = scores["background"], scores["best_baseline"]
    first = f"The model {_moves(scores)}."
    if key and "active_share" in (rival := scores["baselines"][key]):
        first += f" The best baseline, which never learned from background, {_moves(rival)}."
    second = f"That is from {seen['seconds'] / 60:.1f} minutes of background"
    if seen["trained_share"]:
        second += f", {seen['trained_share']:.0%} of which was trained on, so it is optimistic."
    elif seen["new_share"] < 1:
        second += " that training held out. The thresholds were chosen on it, so it is optimistic."
    else:
        second += ", all new to the model."
    if "false_wakes_per_hour" in scores:
        wakes = f"{scores['false_wakes_per_hour']:.1f} times an hour"
        first = f"The background wakes the model {wakes}. Awake, t{first[1:]}"
    elif not scores["gate"]:
        second += " The model has no rejection: `myospike train --background` adds it."
    return [first, second]


def rejection_in_words(rejection: Scores) -> str:
    """When a gesture starts and ends."""
    penalty = f" After near misses, it may need up to {rejection['wary_start']:.4g}."
    return (
        f"A gesture starts above a confidence of {rejection['start']:.4g}, "
        f"{rejection['repeats']} times in a row, and ends below {rejection['hold']:.4g}."
    ) + penalty * bool(rejection["wary_start"] > rejection["start"])


def caveats(scores: Scores) -> list[str]:
    """How much of what was scored the model had met, and what else may flatter it."""
    new, trained = scores["new_share"], scores["trained_share"]
    shares = {
        "are new to the model": new,
        "were held out from its training": 1 - new - trained,
        "were trained on": trained,
    }
    told = [f"{share:.1%} {words}" for words, share in shares.items() if share > 1e-9]
    found = [f"Of these windows, {' and '.join(told)}."]
    if not scores["recognised"]:
        found.append(
            "This model recognises only exact copies of the recordings that it was trained on, so "
            "windows that count as new may come from an edited copy of them."
        )
    return found + [_OPTIMISTIC] * scores["optimistic"]


def score_rows(scores: Scores) -> list[list[str]]:
    """A header, the model, and its baselines from the best down.

    Of each stronger method, only the form that did best has a row.
    """
    columns = _CLASS_COLUMNS if "accuracy" in scores else _VALUE_COLUMNS
    columns = _STILL_COLUMNS if "active_share" in scores else columns
    methods = {"Model": scores}
    if "without_voting" in scores:
        methods["Model, no vote"] = scores["without_voting"]
    left = dict(scores["baselines"])
    while key := best(left):
        methods[_name(key, scores["baselines"])] = left.pop(key)
        if _method(key) not in _PLAIN:
            left = {other: found for other, found in left.items() if _method(other) != _method(key)}
    rows = [["", *(title for title, _ in columns.values())]]
    for name, found in methods.items():
        cells = (
            "-" if found.get(k) is None else form.format(found[k])
            for k, (_, form) in columns.items()
        )
        rows.append([name, *cells])
    return rows
