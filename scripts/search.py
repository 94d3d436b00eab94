"""A worked search with Optuna (`pip install optuna`): python scripts/search.py TRIALS [OVERRIDES]"""

import sys

import optuna

import nerlab


def dev_f1(trial: optuna.Trial) -> float:
    rate = trial.suggest_float("optim.lr", 1e-3, 3e-2, log=True)
    dropout = trial.suggest_float("model.dropout", 0.1, 0.6)
    return nerlab.train(*sys.argv[2:], "test=false", f"optim.lr={rate}", f"model.dropout={dropout}").metrics["dev"][
        "f1"
    ]


if __name__ == "__main__":
    study = optuna.create_study(direction="maximize", sampler=optuna.samplers.TPESampler(seed=1))
    study.optimize(dev_f1, int(sys.argv[1]))
    print(
        f"dev F1 {100 * study.best_value:.2f} with", *(f"{key}={value:.4g}" for key, value in study.best_params.items())
    )
