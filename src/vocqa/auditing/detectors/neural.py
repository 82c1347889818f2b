"""LSTM and CNN forecasters, trained on the series itself. They need JAX, from the extra `deep`.

One network serves all columns: it forecasts an hour from the day before it, and the score is its error.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from vocqa.arrays import Floats, windows
from vocqa.auditing.detectors.base import LEAST_VALUES, Series, detector, in_sigmas
from vocqa.errors import InputError
from vocqa.i18n import Text

_PAST, _WIDTH, _BATCH, _INPUTS = (
    24,
    16,
    128,
    4,
)  # inputs an hour: the value, whether it is known, the time of day
_CHUNK = 4096

Network = Callable[[dict[str, Any], Any], Any]


def _jax() -> Any:
    try:
        import jax
    except ImportError:
        raise InputError(Text('the LSTM and CNN detectors need the extra “deep”: pip install ".[deep]"')) from None
    return jax


def _lstm(weights: dict[str, Any], past: Any) -> Any:
    jax = _jax()

    def step(state: tuple[Any, Any], hour: Any) -> tuple[tuple[Any, Any], None]:
        output, memory = state
        gates = jax.numpy.concatenate([hour, output], 1) @ weights["gates"] + weights["gates_bias"]
        keep, take, show, new = jax.numpy.split(gates, 4, 1)
        memory = jax.nn.sigmoid(keep + 1) * memory + jax.nn.sigmoid(take) * jax.numpy.tanh(new)
        return (jax.nn.sigmoid(show) * jax.numpy.tanh(memory), memory), None

    blank = jax.numpy.zeros((len(past), _WIDTH))
    (output, _), _ = jax.lax.scan(step, (blank, blank), past.swapaxes(0, 1))
    return (output @ weights["out"])[:, 0]


def _cnn(weights: dict[str, Any], past: Any) -> Any:
    jax, layer = _jax(), past
    for name in ("first", "second"):
        layer = jax.lax.conv_general_dilated(
            layer, weights[name], (1,), "SAME", dimension_numbers=("NWC", "WIO", "NWC")
        )
        layer = jax.nn.relu(layer + weights[f"{name}_bias"]).reshape(len(past), -1, 2, _WIDTH).max(axis=2)
    return (layer.reshape(len(past), -1) @ weights["out"])[:, 0]


def _train(
    network: Network,
    shapes: dict[str, tuple[int, ...]],
    batch: Callable[[], tuple[Floats, Floats]],
    steps: int,
) -> dict[str, Any]:
    """Adam, on a loss that outliers do not dominate."""
    jax, rng = _jax(), np.random.default_rng(0)
    weights = {
        name: rng.normal(0, np.prod(shape[:-1]) ** -0.5, shape) * (len(shape) > 1) for name, shape in shapes.items()
    }

    def loss(weights: dict[str, Any], past: Any, target: Any) -> Any:
        return jax.numpy.sqrt((network(weights, past) - target) ** 2 + 0.01).mean()

    def update(weights: Any, first: Any, second: Any, step: Any, past: Any, target: Any) -> tuple[Any, Any, Any]:
        gradient = jax.grad(loss)(weights, past, target)
        first = jax.tree.map(lambda old, new: 0.9 * old + 0.1 * new, first, gradient)
        second = jax.tree.map(lambda old, new: 0.999 * old + 0.001 * new**2, second, gradient)
        rate = 0.01 * (1 - step / (steps + 1)) * (1 - 0.999**step) ** 0.5 / (1 - 0.9**step)
        return (
            jax.tree.map(lambda w, m, v: w - rate * m / (v**0.5 + 1e-8), weights, first, second),
            first,
            second,
        )

    compiled, first = jax.jit(update), jax.tree.map(np.zeros_like, weights)
    second = first
    for step in range(1, steps + 1):
        weights, first, second = compiled(weights, first, second, float(step), *batch())
    return weights


def forecast_errors(series: Series, network: Network, shapes: dict[str, tuple[int, ...]], steps: int) -> Floats:
    jax, values = _jax(), series.standardised
    errors = np.full(values.shape, np.nan)
    past, clock = windows(values, _PAST, 0)[..., :-1], windows(series.covariates[:, :2], _PAST - 1, 0)
    has_past = ~np.isnan(past[..., -3:]).all(axis=-1)
    rows, columns = np.nonzero(~np.isnan(values) & has_past & ((~np.isnan(values)).sum(axis=0) >= LEAST_VALUES))
    if not len(rows):
        return errors

    def examples(chosen: Any) -> tuple[Floats, Floats]:
        before, time_of_day = past[rows[chosen], columns[chosen]], clock[rows[chosen]]
        inputs = np.stack([before, ~np.isnan(before), time_of_day[:, 0], time_of_day[:, 1]], axis=-1)
        return np.nan_to_num(inputs), values[rows[chosen], columns[chosen]]

    rng = np.random.default_rng(0)
    weights = _train(network, shapes, lambda: examples(rng.integers(0, len(rows), _BATCH)), steps)
    forecast = jax.jit(network)
    for start in range(0, len(rows), _CHUNK):
        chosen = np.arange(start, start + _CHUNK).clip(max=len(rows) - 1)  # one shape, so one compilation
        inputs, target = examples(chosen)
        errors[rows[chosen], columns[chosen]] = target - np.asarray(forecast(weights, inputs))
    return errors


NETWORKS: dict[str, tuple[Network, dict[str, tuple[int, ...]]]] = {
    "lstm": (
        _lstm,
        {"gates": (_INPUTS + _WIDTH, 4 * _WIDTH), "gates_bias": (4 * _WIDTH,), "out": (_WIDTH, 1)},
    ),
    "cnn": (
        _cnn,
        {
            "first": (3, _INPUTS, _WIDTH),
            "first_bias": (_WIDTH,),
            "second": (3, _WIDTH, _WIDTH),
            "second_bias": (_WIDTH,),
            "out": (_PAST // 4 * _WIDTH, 1),
        },
    ),
}


@detector("lstm", Text("Long short-term memory network"))
def lstm(series: Series, *, steps: int) -> Floats:
    return in_sigmas(forecast_errors(series, *NETWORKS["lstm"], steps))


@detector("cnn", Text("Convolutional neural network"))
def cnn(series: Series, *, steps: int) -> Floats:
    return in_sigmas(forecast_errors(series, *NETWORKS["cnn"], steps))
