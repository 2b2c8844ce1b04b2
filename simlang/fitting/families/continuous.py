"""Maximum likelihood for the continuous families that have no upper bound."""

from typing import Any

import numpy as np
from scipy import special, stats

from simlang.fitting.families.family import Family, Floats, Law, Parameters, row_mean, row_sd
from simlang.fitting.families.likelihood import maximise


def _positive(sample: Floats) -> str | None:
    if sample[0] <= 0:
        return "values of 0 or less are impossible without a shift"
    if sample.std() < 1e-5 * sample.mean():
        return "the values lie too far from 0 to be fitted without a shift"
    return None


def _not_negative(sample: Floats) -> str | None:
    return _positive(sample) if sample[0] < 0 else None


def _log_spread(x: Floats) -> Floats:
    """The log of the mean less the mean of the logs, without the cancellation."""
    ratio = x / row_mean(x)
    return row_mean(ratio - 1 - np.log(ratio))


def _gamma_shape(spread: Floats) -> Floats:
    """Solves log(shape) - digamma(shape) = spread, from a start that is within 1.5%."""
    shape = (3 - spread + np.sqrt((spread - 3) ** 2 + 24 * spread)) / (12 * spread)
    for _ in range(4):
        excess = np.log(shape) - special.digamma(shape) - spread
        step = excess / (1 / shape - special.polygamma(1, shape))
        shape = np.where(shape < 1e6, shape - step, shape)
    return shape


def _gamma(x: Floats) -> Parameters:
    shape = _gamma_shape(_log_spread(x))
    return {"shape": shape, "scale": row_mean(x) / shape}


def _erlang(x: Floats) -> Parameters:
    spread = _log_spread(x)
    below = np.maximum(np.floor(_gamma_shape(spread)), 1)
    lower, upper = (k * (np.log(k) - 1 - spread) - special.gammaln(k) for k in (below, below + 1))
    return {"k": below + (upper > lower), "mean": row_mean(x)}


def _chi_square(x: Floats) -> Parameters:
    target = row_mean(np.log(x / 2))
    half = np.where(target > -2.22, np.exp(target) + 0.5, -1 / (target + np.euler_gamma))
    for _ in range(6):
        half = half - (special.digamma(half) - target) / special.polygamma(1, half)
    return {"df": 2 * half}


def _pearson5(x: Floats) -> Parameters:
    inverse = _gamma(1 / x)
    return {"shape": inverse["shape"], "scale": 1 / inverse["scale"]}


def _standard_logs(x: Floats) -> tuple[Floats, Floats, Floats]:
    logs = np.log(x)
    centre, spread = row_mean(logs), row_sd(logs)
    return (logs - centre) / spread, centre, spread


def _lognormal(x: Floats) -> Parameters:
    _, mu, sigma = _standard_logs(x)
    return {"mu": mu, "sigma": sigma}


def _weibull(x: Floats) -> Parameters:
    z, centre, spread = _standard_logs(x)
    top = z[:, -1:]
    below = z - top

    def log_mean_power(rows: Any, power: Floats) -> Floats:
        logs: Floats = np.log(row_mean(np.exp(power * below[rows]))) + power * top[rows]
        return logs

    def profile(rows: Any, log_power: Floats) -> Floats:
        return log_power - log_mean_power(rows, np.exp(log_power))

    power = np.exp(maximise(profile, np.full((len(x), 1), 0.25), -12, 12)[0])
    scale = np.exp(centre + spread * log_mean_power(slice(None), power) / power)
    return {"shape": power / spread, "scale": scale}


def _loglogistic(x: Floats) -> Parameters:
    z, centre, spread = _standard_logs(x)

    def loglik(rows: Any, middle: Floats, log_power: Floats) -> Floats:
        distance = np.abs(z[rows] - middle) * np.exp(log_power)
        return log_power - row_mean(distance + 2 * np.log1p(np.exp(-distance)))

    middle, log_power = maximise(loglik, np.tile([0.0, 0.6], (len(x), 1)), -15, 15)
    return {"shape": np.exp(log_power) / spread, "scale": np.exp(centre + spread * middle)}


def beta_shapes(left: Floats, right: Floats) -> tuple[Floats, Floats, Floats]:
    """a, b and the mean log-likelihood of a beta, from the means of log u and log(1 - u)."""
    slack = 2 * (1 - np.exp(left) - np.exp(right))
    a, b = 0.5 + np.exp(left) / slack, 0.5 + np.exp(right) / slack
    for _ in range(30):
        both, shared = special.digamma(a + b), special.zeta(2, a + b)
        off_a, off_b = special.digamma(a) - both - left, special.digamma(b) - both - right
        slope_a, slope_b = special.zeta(2, a) - shared, special.zeta(2, b) - shared
        determinant = slope_a * slope_b - shared**2
        step_a = (slope_b * off_a + shared * off_b) / determinant
        step_b = (slope_a * off_b + shared * off_a) / determinant
        a, b = np.maximum(a - step_a, a / 4), np.maximum(b - step_b, b / 4)
        if not (np.abs(step_a / a) + np.abs(step_b / b) > 1e-5).any():
            break
    return a, b, (a - 1) * left + (b - 1) * right - special.betaln(a, b)


def _pearson6(x: Floats) -> Parameters:
    centre = row_mean(np.log(x))
    y = x / np.exp(centre)

    def solve(rows: Any, log_scale: Floats) -> tuple[Floats, Floats, Floats]:
        right = -row_mean(np.log1p(y[rows] * np.exp(-log_scale)))
        a, b, loglik = beta_shapes(right - log_scale, right)
        return a, b, loglik + 2 * right - log_scale

    [log_scale] = maximise(lambda *at: solve(*at)[2], np.zeros((len(x), 1)), -8, 8, 1e-2)
    a, b, _ = solve(slice(None), log_scale)
    return {"a": a, "b": b, "scale": np.exp(centre + log_scale)}


def _johnson_su(x: Floats) -> Parameters:
    n = x.shape[1]
    centre, quartiles = x[:, [n // 2]], x[:, [3 * n // 4]] - x[:, [n // 4]]
    spread = np.where(quartiles > 0, quartiles, row_sd(x))
    y = (x - centre) / spread

    def profile(rows: Any, location: Floats, log_scale: Floats) -> Floats:
        t = (y[rows] - location) * np.exp(-log_scale)
        return -np.log(row_sd(np.arcsinh(t))) - log_scale - row_mean(np.log1p(t * t)) / 2

    location, log_scale = maximise(profile, np.zeros((len(x), 2)), [-30, -6], [30, 4])
    z = np.arcsinh((y - location) * np.exp(-log_scale))
    return johnson_shapes(z) | {
        "location": centre + spread * location,
        "scale": spread * np.exp(log_scale),
    }


def johnson_shapes(z: Floats) -> Parameters:
    """The two that make gamma + delta * z standard normal."""
    return {"gamma": -row_mean(z) / row_sd(z), "delta": 1 / row_sd(z)}


def _from_zero(name: str, estimate: Any, law: Any, estimated: int = 2, **others: Any) -> Family:
    return Family(name, estimate, law, estimated, _positive, positive=True, **others)


def _johnson_su_law(gamma: Floats, delta: Floats, location: Floats, scale: Floats) -> Law:
    return stats.johnsonsu(gamma, delta, loc=location, scale=scale)


UNBOUNDED = (
    Family(
        "exponential",
        lambda x: {"mean": row_mean(x)},
        lambda mean: stats.expon(scale=mean),
        1,
        _not_negative,
        positive=True,
    ),
    _from_zero("gamma", _gamma, lambda shape, scale: stats.gamma(shape, scale=scale)),
    _from_zero(
        "erlang",
        _erlang,
        lambda k, mean: stats.gamma(k, scale=mean / k),
        regular=False,
        whole=("k",),
    ),
    _from_zero("weibull", _weibull, lambda shape, scale: stats.weibull_min(shape, scale=scale)),
    _from_zero("lognormal", _lognormal, lambda mu, sigma: stats.lognorm(sigma, scale=np.exp(mu))),
    _from_zero("loglogistic", _loglogistic, lambda shape, scale: stats.fisk(shape, scale=scale)),
    _from_zero("pearson5", _pearson5, lambda shape, scale: stats.invgamma(shape, scale=scale)),
    _from_zero("pearson6", _pearson6, lambda a, b, scale: stats.betaprime(a, b, scale=scale), 3),
    _from_zero("chi_square", _chi_square, lambda df: stats.chi2(df), 1),
    Family(
        "normal",
        lambda x: {"mean": row_mean(x), "sd": row_sd(x)},
        lambda mean, sd: stats.norm(mean, sd),
        2,
    ),
    Family("johnson_su", _johnson_su, _johnson_su_law, 4),
)
