"""A multilayer perceptron, trained with torch and served without it."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray
from sklearn.utils import check_random_state

from myoloop._core.arrays import FloatArray, IntArray
from myoloop.classifiers.base import ArrayClassifier, inner_folds
from myoloop.classifiers.exported import Exported, Step, dense_step
from myoloop.classifiers.parameters import ACTIVATIONS

_STOPPING_FOLDS = 5


class MLP(ArrayClassifier):
    """Dense ``hidden`` layers and a softmax, trained by ``"adam"``, ``"rprop"`` or ``"sgd"``.

    Rprop always takes the whole batch, and ``learning_rate`` is its first step. With ``patience``,
    about a fifth of the rows is set aside, training stops after that many epochs without a lower
    loss on them, and the best epoch's weights are kept. ``restarts`` networks are trained side by
    side from different weights: ``networks_`` has them all, and the one of lowest loss predicts.
    """

    _name = "mlp"

    def __init__(
        self,
        hidden: Sequence[int] = (64,),
        activation: str = "relu",
        optimizer: str = "adam",
        loss: str = "cross_entropy",
        epochs: int = 60,
        learning_rate: float = 0.01,
        weight_decay: float = 0.001,
        batch_size: int | None = 256,
        patience: int | None = None,
        restarts: int = 1,
        random_state: int | None = 0,
    ) -> None:
        self.hidden = hidden
        self.activation = activation
        self.optimizer = optimizer
        self.loss = loss
        self.epochs = epochs
        self.learning_rate = learning_rate
        self.weight_decay = weight_decay
        self.batch_size = batch_size
        self.patience = patience
        self.restarts = restarts
        self.random_state = random_state

    def _learn(self, X: FloatArray, y: IntArray, groups: NDArray[Any] | None) -> list[Step]:
        from myoloop.classifiers.mlp_training import train_networks  # torch takes seconds to import

        aside = np.zeros(len(y), bool)
        if self.patience is not None:
            folds = inner_folds(y, groups, _STOPPING_FOLDS)
            last = folds == folds.max()
            aside = last & np.isin(y, y[~last])
        rng = np.random.default_rng(check_random_state(self.random_state).randint(2**31))
        layers, self.losses_ = train_networks(self, X, y, aside, rng)
        activations = [ACTIVATIONS.index(self.activation)] * len(self.hidden) + [0]
        self.networks_ = [
            Exported(
                X.shape[1],
                [
                    dense_step(weights[n], bias[n], activation=activation)
                    for (weights, bias), activation in zip(layers, activations, strict=True)
                ],
            )
            for n in range(self.restarts)
        ]
        return self.networks_[int(self.losses_.argmin())].steps
