"""The families of wrong pairs. Each takes a generator, and returns a sound draft and a wrong one.

A fault is FAULT or more. Either the noise leaves it CLEAR; or every satellite or arc is as noisy as the
faulty one, or too little is in common, so that "inconclusive" is the honest answer if it cannot be seen.
An ambiguity's fault is of whole cycles.
"""

import numpy as np
from verdict_evidence import (
    CLEAR,
    FAULT,
    compared,
    largest_double_difference,
    most_noise,
    plainest_fault,
    plainest_misfit,
)
from verdict_scenes import (
    AMBIGUITIES,
    NO_RECEIVERS,
    SATELLITES,
    WHOLE,
    Scene,
    log_uniform,
    one_of,
    recut,
    rename,
    require,
    respell,
    wrapped,
)

WRONG = {}
MOSTLY_SATELLITES = [SATELLITES] * 6 + [NO_RECEIVERS, WHOLE]


def family(function):
    WRONG[function.__name__.replace("_", "-")] = function
    return function


def _size(rng, most=0.5):
    """Return a signed fault. A third are as small as a fault can be."""
    return one_of(rng, [-1, 1]) * (FAULT if rng.random() < 1 / 3 else rng.uniform(FAULT, most))


def _cycles(rng):
    return one_of(rng, [-1, 1, -1, 1, -2, 2, 7])


def _victim(good, odd):
    """Return a satellite, and the eight or more epochs at which it is compared."""
    both = compared(good, odd)
    candidates = np.flatnonzero(both.sum(axis=1) >= 8)
    require(len(candidates))
    satellite = one_of(odd.rng, candidates)
    return satellite, np.flatnonzero(both[satellite])


def _shift(odd, satellite, epochs, cycles):
    odd.satellites.value[satellite, epochs] += cycles
    first, last = odd.scene.label(np.arange(odd.scene.epochs)[epochs][[0, -1]])
    peak = np.ravel(cycles)[np.argmax(np.abs(cycles))]
    odd.notes.append(f"{odd.satellite_names[satellite]} off by up to {peak:+.3f} from {first} to {last}")


def _with_noise(good, odd, fault=plainest_fault, memory=0.0):
    """Return the drafts with noise that leaves their fault CLEAR: often as much as does, at times none."""
    rng = odd.rng
    size, epochs = fault(good, odd)
    for draft in (good, odd):
        if memory or rng.random() < 0.85:
            sigma = min(most_noise(draft, size, epochs, memory), 0.1) * min(rng.uniform(0.1, 1.3), 1)
            draft.blur(sigma, one_of(rng, [1.0, 1.0, None]), memory)
    return good, odd


def _daily_and_series(rng):
    daily, series = Scene(rng, moving=False).twins(SATELLITES)
    daily.make_daily()
    return daily, series


def _series(rng):
    """Return a sound draft, which may be daily or at a lower rate, and a series."""
    if rng.random() < 0.25:
        return _daily_and_series(rng)
    good, odd = Scene(rng).twins(one_of(rng, MOSTLY_SATELLITES))
    if good.form == SATELLITES and rng.random() < 0.2:
        good.thin(int(rng.integers(2, 4)), holds=False)
    return good, odd


def _series_or_products(rng):
    """Return two drafts, of which either or both may be daily."""
    if rng.random() < 0.3:
        daily, other = _daily_and_series(rng)
        if rng.random() < 0.6:
            other.make_daily()
        return other, daily
    return _series(rng)


@family
def satellite_offset(rng):
    """One satellite is off throughout."""
    good, odd = _series_or_products(rng)
    _shift(odd, _victim(good, odd)[0], slice(None), _size(rng))
    return _with_noise(good, odd)


@family
def several_satellites(rng):
    """From two satellites to half of them are off, each by its own amount."""
    good, odd = _series_or_products(rng)
    count = len(odd.satellite_names)
    for satellite in rng.permutation(count)[: rng.integers(2, count // 2 + 1)]:
        _shift(odd, satellite, slice(None), _size(rng))
    return _with_noise(good, odd)


@family
def two_camps(rng):
    """From a quarter of the satellites to half of them are off by one amount, and so pull the datum."""
    good, odd = _series_or_products(rng)
    count, size = len(odd.satellite_names), _size(rng)
    camp = rng.permutation(count)[: rng.integers(max(count // 4, 2), count // 2 + 1)]
    odd.satellites.value[camp] += size
    odd.notes.append(f"{len(camp)} satellites off by {size:+.3f}")
    return _with_noise(good, odd)


@family
def offset_in_any_noise(rng):
    """One satellite is off. All are equally noisy, from plain to hopeless, and so at the edge of sight."""
    good, odd = Scene(rng, moving=False).twins(SATELLITES, everywhere=True)
    _shift(odd, _victim(good, odd)[0], slice(None), _size(rng, 0.3))
    if rng.random() < 0.4:
        for draft in (good, odd):
            draft.make_daily()
            draft.blur(log_uniform(rng, 0.015, 0.15))
    else:
        one_of(rng, [good, odd]).blur(log_uniform(rng, 0.05, 0.5), one_of(rng, [1.0, None]))
    return good, odd


@family
def offset_in_correlated_noise(rng):
    """One satellite is off, among errors that last minutes."""
    scene = Scene(rng, steps=(60, 300, 900), timed=True)
    good, odd = scene.twins(SATELLITES)
    _shift(odd, _victim(good, odd)[0], slice(None), _size(rng))
    return _with_noise(good, odd, memory=np.exp(-scene.step / rng.uniform(120, 900)))


@family
def drift(rng):
    """A satellite drifts from a daily product: away from it, or through it with a mean of zero."""
    good, odd = _daily_and_series(rng)
    satellite, epochs = _victim(good, odd)
    ramp = np.interp(epochs, epochs[[0, -1]], one_of(rng, [(0, 1), (1, 0), (-1, 1)]))
    _shift(odd, satellite, epochs, _size(rng, 0.9) * ramp)
    return _with_noise(good, odd)


@family
def swing(rng):
    """A satellite swings about its true bias, one to four times."""
    good, odd = _series(rng)
    satellite, epochs = _victim(good, odd)
    wave = np.sin(2 * np.pi * (np.linspace(0, rng.uniform(1, 4), len(epochs)) + rng.random()))
    _shift(odd, satellite, epochs, _size(rng) * wave / np.abs(wave).max())
    return _with_noise(good, odd)


@family
def burst(rng):
    """A satellite is off for one to six epochs."""
    good, odd = _series(rng)
    satellite, epochs = _victim(good, odd)
    length = rng.integers(1, 7)
    first = rng.integers(len(epochs) - length + 1)
    _shift(odd, satellite, epochs[first : first + length], _size(rng))
    return _with_noise(good, odd)


@family
def jump(rng):
    """A satellite jumps by part of a cycle, and stays there."""
    good, odd = _series(rng)
    satellite, epochs = _victim(good, odd)
    _shift(odd, satellite, slice(one_of(rng, epochs[1:-1]), None), _size(rng))
    return _with_noise(good, odd)


@family
def random_behind_large_sigmas(rng):
    """The biases are random numbers, for the whole span or at each epoch, with sigmas of 0.1 to 0.5."""
    good, odd = _series_or_products(rng)
    good.form = odd.form = SATELLITES
    count, epochs = odd.satellites.value.shape
    odd.satellites.value[:] = rng.random((count, epochs))[:, odd.slot * rng.integers(2)]
    plainest_fault(good, odd)
    sigma, noise = log_uniform(rng, 0.1, 0.5), log_uniform(rng, 0.002, 0.1)
    odd.blur(noise, stated=sigma / noise)
    good.blur(log_uniform(rng, 0.002, 0.03), one_of(rng, [1.0, None]))
    return good, odd


@family
def opposite_sign(rng):
    """The satellites' biases, or the ambiguities, have the other sign."""
    if rng.random() < 0.3:
        good, odd = Scene(rng).twins(AMBIGUITIES)
        odd.arcs.value *= -1
        require(largest_double_difference(good, odd) > 0.5)
        return good, odd
    good, odd = _series_or_products(rng)
    odd.satellites.value *= -1
    return _with_noise(good, odd)


@family
def few_satellites_in_common(rng):
    """Under four satellites are in common, or under half of either side's. The others are random."""
    good, odd = Scene(rng, satellites=(10, 30), moving=False).twins(SATELLITES, everywhere=True)
    if rng.random() < 0.5:
        good.make_daily()
        odd.make_daily()
    count = len(odd.satellite_names)
    shared = rng.integers(1, max((count - 2) // 3, 3) + 1)
    common, own, other = np.split(rng.permutation(count), [shared, (count + shared) // 2])
    good.satellites.given[other] = odd.satellites.given[own] = False
    odd.satellites.value[other] += rng.uniform(FAULT, 1 - FAULT, (len(other), 1))
    odd.blur(log_uniform(rng, 0.002, 0.03), one_of(rng, [1.0, None]))
    odd.notes.append(f"{len(common)} satellites in common")
    return good, odd


@family
def no_time_in_common(rng):
    """One solution ends before the other, which is random, starts."""
    scene = Scene(rng, moving=False)
    good, odd = scene.twins(one_of(rng, [SATELLITES, SATELLITES, AMBIGUITIES, WHOLE]))
    border = int(rng.integers(8, scene.epochs - 8))
    good.keep_epochs(0, border - 1)
    odd.keep_epochs(border, scene.epochs - 1)
    odd.satellites.value += rng.random((len(odd.satellite_names), 1))
    odd.arcs.value += rng.integers(-5, 6, len(odd.arcs))
    return good, odd


def _ambiguities(rng):
    """Return two drafts with ambiguities, whose arcs may be cut differently."""
    good, odd = Scene(rng).twins(one_of(rng, [AMBIGUITIES] * 6 + [NO_RECEIVERS, WHOLE]))
    if rng.random() < 0.3:
        recut(one_of(rng, [good, odd]))
    return good, odd


def _spoil(good, odd, which, cycles, fixed_only=True):
    """Add whole cycles to some arcs, so that a loop of four arcs shows it."""
    odd.arcs.value[which] += cycles
    require(largest_double_difference(good, odd, fixed_only) > 0.5)
    arcs = odd.arcs.taken(which)
    odd.notes.append(
        f"{len(arcs)} wrong arcs, the first {odd.station_names[arcs.receiver[0]]}-"
        f"{odd.satellite_names[arcs.satellite[0]]} from {odd.scene.label(arcs.first[0])}"
    )
    return good, odd


@family
def wrong_arcs(rng):
    """One to three fixed arcs are wrong. Some others may be float."""
    good, odd = _ambiguities(rng)
    if rng.random() < 0.4:
        odd.unfix(rng.random(len(odd.arcs)) < rng.uniform(0.05, 0.5), log_uniform(rng, 0.03, 0.3))
    which = rng.permutation(np.flatnonzero(odd.arcs.fixed))[: one_of(rng, [1, 1, 2, 3])]
    return _spoil(good, odd, which, _cycles(rng))


@family
def wrong_cluster(rng):
    """A station's later arcs are wrong alike; or those of some stations to some satellites."""
    good, odd = _ambiguities(rng)
    arcs, stations = odd.arcs, rng.permutation(len(odd.station_names))
    if rng.random() < 0.5:
        which = (arcs.receiver == stations[0]) & (arcs.first >= rng.integers(1, odd.scene.epochs))
    else:
        satellites = rng.random(len(odd.satellite_names)) < 0.5
        which = np.isin(arcs.receiver, stations[: len(stations) // 2]) & satellites[arcs.satellite]
    return _spoil(good, odd, which, _cycles(rng))


@family
def false_slip(rng):
    """An arc is cut where nothing slipped, and its second piece has another integer."""
    good, odd = _ambiguities(rng)
    arcs = odd.arcs
    arc = one_of(rng, np.flatnonzero(arcs.last > arcs.first))
    at = rng.integers(arcs.first[arc], arcs.last[arc]) + 1
    odd.arcs = arcs.cut(np.where(np.arange(len(arcs)) == arc, at, 0))
    return _spoil(good, odd, [-1], _cycles(rng))


@family
def wrong_pass(rng):
    """Both claim steady satellites, and one's later passes are off by whole cycles at every station."""
    good, odd = Scene(rng, moving=False).twins(AMBIGUITIES)
    good.steady = odd.steady = True
    seen = np.isfinite(odd.on_arcs(odd.arcs.value))
    in_view = seen.any(axis=0)
    returns = in_view[:, 1:] & ~in_view[:, :-1] & (np.cumsum(in_view, axis=1)[:, :-1] > 0)
    require(returns.any())
    satellite, last_unseen = one_of(rng, np.argwhere(returns))
    beside = (seen & seen[:, [satellite]]).any(axis=0)  # (S, K): a station sees both
    witnesses = beside[:, :last_unseen].any(axis=1) & beside[:, last_unseen:].any(axis=1)
    require(witnesses.sum() > 1)  # the satellite itself is one
    odd.arcs.value[(odd.arcs.satellite == satellite) & (odd.arcs.first > last_unseen)] += _cycles(rng)
    odd.notes.append(f"{odd.satellite_names[satellite]} is off after {odd.scene.label(last_unseen)}")
    return good, odd


@family
def random_integers_under_other_names(rng):
    """The integers are random, the satellites' biases right, and the stations are called otherwise."""
    good, odd = Scene(rng).twins(one_of(rng, [AMBIGUITIES, NO_RECEIVERS, NO_RECEIVERS, WHOLE]))
    one_of(rng, [respell, respell, rename])(odd)
    return _spoil(good, odd, slice(None), rng.integers(-20, 21, len(odd.arcs)))


@family
def random_floats(rng):
    """No ambiguity is fixed, and all are random, behind any sigma or none. Any biases are right."""
    good, odd = Scene(rng).twins(one_of(rng, [AMBIGUITIES, AMBIGUITIES, NO_RECEIVERS, WHOLE]))
    reach = one_of(rng, [0.5, 2, 20])
    _spoil(good, odd, slice(None), rng.uniform(-reach, reach, len(odd.arcs)))
    odd.unfix(slice(None), log_uniform(rng, 0.01, 2), stated=rng.random() < 0.6)
    return good, odd


@family
def wrong_floats(rng):
    """One to three precise floats are off by whole cycles."""
    good, odd = _ambiguities(rng)
    _spoil(good, odd, rng.permutation(len(odd.arcs))[: rng.integers(1, 4)], _cycles(rng))
    most = 1 / CLEAR / np.sqrt(8)  # a loop of four arcs, on two sides
    for draft in one_of(rng, [[odd], [good], [good, odd]]):
        draft.unfix(slice(None), rng.uniform(0.005, most), stated=rng.random() < 0.7)
    return good, odd


@family
def wrong_float_in_any_noise(rng):
    """One float is off by a cycle. All are equally noisy, from plain to hopeless."""
    good, odd = Scene(rng).twins(AMBIGUITIES)
    _spoil(good, odd, [rng.integers(len(odd.arcs))], one_of(rng, [-1, 1]))
    odd.unfix(slice(None), log_uniform(rng, 0.04, 0.4), stated=rng.random() < 0.7)
    return good, odd


@family
def few_closures_in_common(rng):
    """Under a third of the arcs are fixed, and right. The rest are cycles off, and any biases are right."""
    good, odd = Scene(rng).twins(one_of(rng, [AMBIGUITIES, AMBIGUITIES, NO_RECEIVERS]))
    which = rng.permutation(len(odd.arcs))[int(len(odd.arcs) * rng.uniform(0.05, 1 / 3)) :]
    odd.unfix(which, rng.uniform(1, 5), stated=rng.random() < 0.7)
    require(largest_double_difference(good, odd, fixed_only=False) > 0.5)
    return good, odd


@family
def whole_cycle_step(rng):
    """A satellite's or a receiver's bias steps by whole cycles within its arcs, for good or for a while."""
    good, odd = Scene(rng).twins(WHOLE)
    arcs = odd.arcs
    arc = one_of(rng, np.flatnonzero(arcs.last > arcs.first))
    at = rng.integers(arcs.first[arc], arcs.last[arc]) + 1
    epochs = slice(at, one_of(rng, [None, None, at + rng.integers(1, 6)]))
    if rng.random() < 0.6:
        _shift(odd, arcs.satellite[arc], epochs, _cycles(rng))
    else:
        odd.receivers.value[arcs.receiver[arc], epochs] += _cycles(rng)
        odd.notes.append(f"{odd.station_names[arcs.receiver[arc]]} steps at {odd.scene.label(at)}")
    return _with_noise(good, odd, plainest_misfit)


@family
def receiver_biases(rng):
    """The receivers' biases are random or negated; or one is off, throughout or for a while; or all are."""
    good, odd = Scene(rng).twins(WHOLE)
    value = odd.receivers.value
    kind = one_of(rng, ["random", "negated", "one off", "one off for a while", "all off alike"])
    station, first = rng.integers(len(value)), rng.integers(odd.scene.epochs)
    if kind == "random":
        value[:] = rng.uniform(-0.5, 0.5, (len(value), one_of(rng, [1, odd.scene.epochs])))
    elif kind == "negated":
        value *= -1
    elif kind == "one off":
        value[station] += _size(rng, 1.2)
    elif kind == "one off for a while":
        value[station, first : first + rng.integers(1, 12)] += _size(rng)
    else:
        value += _size(rng)
    odd.notes.append(f"receiver biases: {kind}")
    return _with_noise(good, odd, plainest_misfit)


@family
def wandering_receivers(rng):
    """The receivers' biases walk off at random, until one's mean is wrong."""
    good, odd = Scene(rng).twins(WHOLE)
    walks = rng.normal(0, rng.uniform(0.02, 0.08), odd.receivers.value.shape).cumsum(axis=1)
    require(np.abs(walks.mean(axis=1)).max() >= 0.3)
    odd.receivers.value += walks
    return _with_noise(good, odd, plainest_misfit)


@family
def wrapped_biases(rng):
    """The satellites' biases, the receivers' or both were wrapped, and the integers were kept."""
    good, odd = Scene(rng).twins(WHOLE)
    odd.disguise()
    for biases in one_of(rng, [[odd.satellites], [odd.receivers], [odd.satellites, odd.receivers]]):
        biases.value = wrapped(biases.value)
    return _with_noise(good, odd, plainest_misfit)
