"""Where fits start: the pole or the echo that best matches what a fit has left."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from forward.constants import ComplexArray, RealArray
from invscat.estimate.resonances.fit import Fit, ViewFit, ViewModel, echo_shapes, jump_shapes, line_shapes
from invscat.estimate.resonances.spectrum import Spectrum

Start = tuple[RealArray, Sequence[ViewModel]]

MOST_POLES, _MOST_ECHOES, _MOST_RINGING_TERMS = 20, 10, 24

# A smaller gain in χ²/2 is what the best of the trials finds in noise.
_LEAST_GAIN = 6.0
# Echoes closer than this many resolution cells to the main one are within the reach of its background.
_SEPARATE_CELLS = 5


class _Candidates:
    """Terms of one view, ready to be correlated with a residual."""

    def __init__(self, spectrum: Spectrum, columns: ComplexArray) -> None:
        self.conjugates = spectrum.coefficients(columns).conj().astype(np.complex64)
        self.power = np.abs(self.conjugates) ** 2

    def gains(self, view: ViewFit) -> RealArray:
        """About how much each term would lower χ²/2."""
        pull = view.pull.astype(np.complex64) @ self.conjugates
        size = (1 / view.model.variance).astype(np.float32) @ self.power + 1
        return np.abs(pull) ** 2 / size / (1 + view.spectrum.has_phase)


class Trials:
    """The terms that may be added to a fit of these spectra. Each method gives a start, or None if none is worth it."""

    def __init__(self, spectra: Sequence[Spectrum]) -> None:
        self._poles = _trial_poles(spectra)
        self._lines = {one: _Candidates(one, line_shapes(one.frequency_hz, self._poles)) for one in spectra}
        self._echoes = {one: _trial_echoes(one) for one in spectra}
        self._shapes = {one: _Candidates(one, echo_shapes(one.x, self._echoes[one])) for one in spectra}
        self._jumps = {one: _Candidates(one, jump_shapes(one.frequency_hz, _midpoints(one))) for one in spectra}

    def new_pole(self, fit: Fit) -> Start | None:
        """A start with one more pole."""
        if len(fit.poles) >= MOST_POLES or not len(self._poles) or not any(map(has_room, fit.views)):
            return None
        gains = np.sum([self._lines[view.spectrum].gains(view) - 1 for view in fit.views], axis=0)
        return (np.vstack([fit.poles, self._poles[gains.argmax()]]), fit.models) if gains.max() > _LEAST_GAIN else None

    def new_echoes(self, fit: Fit) -> Start | None:
        """A start with one more echo in each view that shows one."""
        return _in_each_view(fit, self._with_echo)

    def new_jumps(self, fit: Fit) -> Start | None:
        """A start with one more jump in each view that shows one."""
        return _in_each_view(fit, self._with_jump)

    def _with_jump(self, view: ViewFit) -> ViewModel:
        gains = self._jumps[view.spectrum].gains(view)
        if gains.max() < _LEAST_GAIN or view.spectrum.is_transient:
            return view.model
        return replace(view.model, jumps_hz=(*view.model.jumps_hz, _midpoints(view.spectrum)[gains.argmax()]))

    def _with_echo(self, view: ViewFit) -> ViewModel:
        gains = self._shapes[view.spectrum].gains(view)
        if gains.max() < _LEAST_GAIN:
            return view.model
        return view.model.with_echo(self._echoes[view.spectrum][gains.argmax()])


def new_ringing(fit: Fit) -> Start | None:
    """A start with a delayed copy of the poles in each view that shows one, as multipath or a second element gives."""
    return _in_each_view(fit, _with_ringing_echo)


def all_ringing(fit: Fit) -> Start | None:
    """A start with the poles in every echo, as when ripple multiplies the whole sweep or there is no phase."""

    def change(view: ViewFit) -> ViewModel:
        rings = view.model.rings
        is_few = 0 < len(fit.poles) * len(rings) <= _MOST_RINGING_TERMS
        return replace(view.model, rings=np.ones_like(rings)) if is_few and not rings.all() else view.model

    return _in_each_view(fit, change)


def bare_model(spectrum: Spectrum) -> ViewModel:
    """A background alone, at the delay of the strongest echo."""
    strength = np.abs((spectrum.values.conj() * spectrum.weight**2) @ spectrum.phasors)
    return ViewModel(spectrum.delays[strength.argmax()] * spectrum.has_phase, np.ones(len(spectrum)))


def with_plain_background(fit: Fit) -> Fit:
    """The fit with all but the lowest degrees of its residual taken as white noise."""
    return Fit(fit.spectra, fit.poles, [replace(view.model, variance=view.plain_variance()) for view in fit.views])


def recentred(fit: Fit) -> list[ViewModel] | None:
    """The views with their second echo as the main one, since what rings may stand behind something stronger."""
    start = _in_each_view(fit, _about_second_echo)
    return list(start[1]) if start else None


def _about_second_echo(view: ViewFit) -> ViewModel:
    model, reach = view.model, _SEPARATE_CELLS * np.pi
    size = np.abs(view.echo_amplitudes) * (np.abs(model.echoes[:, 0]) > reach)
    if not (view.spectrum.has_phase and size.any()):
        return model
    shift = model.echoes[size.argmax(), 0]
    echoes = np.vstack([np.zeros(3), model.echoes]) - [shift, 0, 0]
    far = np.abs(echoes[:, 0]) > reach
    return ViewModel(model.delay + shift, np.ones(len(view.spectrum)), echoes[far], np.append(False, model.rings)[far])


def _with_ringing_echo(view: ViewFit) -> ViewModel:
    spectrum, model = view.spectrum, view.model
    ringing = view.lines @ view.amplitudes[: len(view.poles)]
    match = (spectrum.samples(view.pull).conj() * spectrum.weight**2 * ringing) @ spectrum.phasors
    delay = spectrum.delays[np.abs(match).argmax()]
    if _Candidates(spectrum, (ringing * np.exp(-1j * delay * spectrum.x))[:, None]).gains(view)[0] < _LEAST_GAIN:
        return model
    delay = delay if spectrum.has_phase else abs(delay)
    distance = np.where(model.rings, np.inf, np.abs(model.echoes[:, 0] - delay))
    if distance.min(initial=np.inf) < np.pi:
        return model.with_ringing(int(distance.argmin()), True)
    return model.with_echo([delay, 0, 0], rings=True)


def has_room(view: ViewFit) -> bool:
    """Whether the parameters are fewer than half the numbers that were measured."""
    return len(view.gradient) + 2 * len(view.amplitudes) < len(view.residual) / 2


def _in_each_view(fit: Fit, change: Callable[[ViewFit], ViewModel]) -> Start | None:
    models = [
        change(view) if has_room(view) and len(view.model.echoes) <= _MOST_ECHOES else view.model for view in fit.views
    ]
    return None if models == list(fit.models) else (fit.poles, models)


def _midpoints(spectrum: Spectrum) -> RealArray:
    return (spectrum.frequency_hz[1:] + spectrum.frequency_hz[:-1]) / 2


def _trial_poles(spectra: Sequence[Spectrum]) -> RealArray:
    """Half-widths that double from one frequency step up, each at frequencies that far apart."""
    frequency = np.concatenate([one.frequency_hz for one in spectra])
    step = np.concatenate([one.step_hz for one in spectra])
    trials, width = [np.zeros((0, 2))], 1.01 * np.quantile(step, 0.05)
    while width < max(one.half_band_hz for one in spectra):
        centres = np.unique(np.round(frequency[step <= width] / width)) * width
        trials.append(np.column_stack([centres, np.full(len(centres), np.log(width))]))
        width *= 2
    return np.vstack(trials)


def _trial_echoes(spectrum: Spectrum) -> RealArray:
    """Level echoes at every delay, and some smooth humps near the main echo."""
    delays = spectrum.delays if spectrum.has_phase else spectrum.delays[spectrum.delays > 0]
    humps = [
        (delay, -2 * curvature * centre, curvature)
        for delay in (-3, 0.1, 3)
        for curvature in (-3, -8)
        for centre in (-0.5, -0.25, 0, 0.25, 0.5)
    ]
    return np.vstack([np.outer(delays, [1, 0, 0]), humps])
