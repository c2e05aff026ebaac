"""Many sweeps or traces on one axis, seen in delay, and cut down to the delays and the band that hold their echoes."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from forward.constants import ComplexArray, IndexArray, RealArray
from invscat.errors import InputError
from invscat.measurement import VIEW_FIELDS, Measurement
from invscat.prepare.delay_transform import sum_at_delays
from invscat.prepare.stacks import annotated, even_step, merge_repeats, stacks, without_zero_frequency
from invscat.text.units import engineering

FEWEST_FOR_DELAYS = 8
"""The fewest frequencies or times with which echoes can be told apart by delay."""

# Fractions of the peak's power below which a delay or a frequency is taken to hold nothing.
_FAINTEST_DELAY, _FAINTEST_FREQUENCY = 2e-3, 3e-3
# Loss in the medium makes the deepest of a row's echoes far fainter than the first.
_FAINTEST_DELAY_IN_A_SCAN = 1e-4
_FEWEST_FREQUENCIES = 4
_OVERSAMPLING = 4
# Tikhonov regularisation of the fit to the gate's delays. It limits the noise at the band's edges.
_RIDGE = 1e-3

Opening = Callable[[RealArray], RealArray]


@dataclass(frozen=True, eq=False)
class Traces:
    """`values` and relative `noise` (trace, point) on one rising `axis`; `rows` has one sample of each trace."""

    measurement: Measurement
    axis: RealArray
    values: NDArray[Any]
    noise: RealArray
    rows: IndexArray

    @classmethod
    def of(cls, measurement: Measurement) -> "Traces":
        """The traces of complex sweeps, or of transients less their offset. Missing samples are interpolated."""
        measurement = merge_repeats(without_zero_frequency(measurement))
        groups = stacks(measurement)
        axis = max(groups, key=lambda stack: stack.rows.size).axis
        if measurement.kind == "transient":
            if len(axis) < FEWEST_FOR_DELAYS:
                raise InputError(f"{measurement.name}: traces of {len(axis)} times are too short to show an echo")
            axis = axis if even_step(axis, 0.01) else np.linspace(axis[0], axis[-1], len(axis))
        blocks = [
            (_on(axis, stack.axis, measurement.values[stack.rows]), _on(axis, stack.axis, stack.noise(measurement)))
            for stack in groups
        ]
        if others := [stack for stack in groups if not np.array_equal(stack.axis, axis)]:
            if min(np.ptp(stack.axis) for stack in others) < 0.9 * np.ptp(axis) or len(axis) == 1:
                raise InputError(f"{measurement.name}: the traces cover different spans; record all with one setting")
            count = sum(len(stack.rows) for stack in others)
            measurement = annotated(measurement, f"{count} trace(s) were interpolated to one common grid.")
        rows = np.concatenate([stack.rows[:, 0] for stack in groups])
        keys = [column[rows] for field in VIEW_FIELDS if (column := getattr(measurement, field)) is not None]
        order = np.lexsort(keys[::-1] or [rows])
        values, noise = (np.concatenate(parts)[order] for parts in zip(*blocks, strict=True))
        if measurement.kind == "transient":
            values = values - values.mean(axis=1, keepdims=True)
        return cls(measurement, axis, values, noise, rows[order])

    @property
    def is_periodic(self) -> bool:
        """Whether these are sweeps, whose delays repeat."""
        return self.measurement.kind != "transient"

    @cached_property
    def step(self) -> float:
        """The axis's step in Hz or seconds.

        Where steps are uneven, the coarse ones count, since they set the aliasing.
        """
        return even_step(self.axis, 0.01) or float(np.quantile(np.diff(self.axis), 0.9))

    @cached_property
    def delays(self) -> RealArray:
        """Seconds: a transient's times, or one period of a sweep's delays."""
        if not self.is_periodic:
            return self.axis
        count = fft.next_fast_len(_OVERSAMPLING * min(round(np.ptp(self.axis) / self.step) + 1, 8 * len(self.axis)))
        return np.arange(count, dtype=float) / (count * self.step)

    def analytic(self, values: NDArray[Any]) -> ComplexArray:
        """Rows of `values` against `delays`, as complex signals whose magnitude is the echo's envelope."""
        if not self.is_periodic:
            count = len(self.axis)
            return 2 * fft.ifft(fft.rfft(values, 2 * count), 2 * count)[..., :count]
        turn = 2 * np.pi * (self.axis - self.axis[0] + self.step) / (np.ptp(self.axis) + 2 * self.step)
        window = (0.42 - 0.5 * np.cos(turn) + 0.08 * np.cos(2 * turn)) * np.gradient(self.axis)
        omega = 2 * np.pi * (self.axis - self.axis[0])
        return sum_at_delays(omega, values * window / window.sum(), 0.0, float(self.delays[1]), len(self.delays), 1e-6)

    def spectra(self, zero_s: float = 0.0, clear_s: float | None = None, fade: RealArray | None = None) -> Measurement:
        """The echoes as critically sampled spectra, with delays counted from `zero_s`.

        With `clear_s`, all before `zero_s` is dropped, and the gate opens smoothly from there until `clear_s`.
        `fade` is a further factor at each of the `delays`.
        """
        if len(self.axis) < FEWEST_FOR_DELAYS:
            return self._as_measurement(self.axis, self.values, self.noise, self.measurement.gate_s)
        power = np.mean(np.abs(self.analytic(self.values)) ** 2, axis=0)
        opening = partial(self._opening, zero_s, clear_s, fade)
        power *= opening(self.delays) ** 2
        gated = self._gated_sweeps if self.is_periodic else self._gated_transients
        frequency, values, noise, (start, stop) = gated(power, zero_s, opening)
        band = self._band(np.mean(np.abs(values) ** 2, axis=0))
        values = values * np.exp(2j * np.pi * frequency * zero_s)
        result = self._as_measurement(frequency[band], values[:, band], noise[:, band], (start - zero_s, stop - zero_s))
        delays = " to ".join(engineering(delay - zero_s, "s") for delay in (start, stop))
        edges = " to ".join(engineering(edge, "Hz") for edge in frequency[band][[0, -1]])
        return annotated(result, f"Kept the delays from {delays}, as {len(frequency[band])} frequencies from {edges}.")

    def _opening(self, zero_s: float, clear_s: float | None, fade: RealArray | None, delays: RealArray) -> RealArray:
        period = 1 / self.step if self.is_periodic else None
        passed = np.ones(len(delays)) if fade is None else np.interp(delays, self.delays, fade, period=period)
        if clear_s is None:
            return passed
        after = delays - zero_s
        if self.is_periodic:
            after = (after + 0.1 / self.step) % (1 / self.step) - 0.1 / self.step
        return passed * np.sin(np.pi / 2 * np.clip(after / (clear_s - zero_s), 0, 1)) ** 2

    def _holds_echo(self, power: RealArray) -> NDArray[np.bool_]:
        is_scan = self.measurement.position_m is not None
        return is_occupied(power, len(self.values), _FAINTEST_DELAY_IN_A_SCAN if is_scan else _FAINTEST_DELAY)

    def _gated_transients(self, power: RealArray, zero_s: float, opening: Opening) -> tuple[Any, ...]:
        first, last = np.flatnonzero(self._holds_echo(power))[[0, -1]]
        spectrum = np.mean(np.abs(fft.rfft(self.values)) ** 2, axis=0)
        # The gate's edges last one period of the strongest frequency, and lie outside the echoes.
        ramp = max(len(self.axis) // (1 + int(spectrum[1:].argmax())), FEWEST_FOR_DELAYS)
        index = np.arange(max(first - ramp, 0), min(last + ramp + 1, len(self.axis)))
        index = index[opening(self.axis[index]) > 0]
        outside = np.maximum(np.maximum(first - index, index - last), 0)
        frequency = fft.rfftfreq(len(index), self.step)[1 : (len(index) + 1) // 2]
        gate = np.cos(np.pi / 2 * outside / ramp) ** 2 * opening(self.axis[index])
        values = fft.rfft(self.values[:, index] * gate)[:, 1 : len(frequency) + 1]
        start = float(self.axis[0] + index[0] * self.step)
        noise = np.broadcast_to(np.sqrt(np.mean(self.noise**2, axis=1, keepdims=True)), values.shape)
        values = values * np.exp(-2j * np.pi * frequency * start) / len(index)
        if len(frequency) > 4 * _FEWEST_FREQUENCIES:
            # Above the pulse's band a recording holds noise alone.
            held = np.flatnonzero(is_occupied(np.mean(np.abs(values) ** 2, axis=0), len(values)))[-1] + 1
            frequency, values, noise = (a[..., : max(held, _FEWEST_FREQUENCIES)] for a in (frequency, values, noise))
        return frequency, values, noise, (start, start + len(index) * self.step)

    def _gated_sweeps(self, power: RealArray, zero_s: float, opening: Opening) -> tuple[Any, ...]:
        period, band = 1 / self.step, float(np.ptp(self.axis))
        first, length = np.array(cyclic_span(self._holds_echo(power))) * self.delays[1]
        start, length = first - 1 / band, max(length + 2 / band, _FEWEST_FREQUENCIES / band)
        gate = self.measurement.gate_s
        if length > 0.8 * period:
            start, length = (sum(gate) - period) / 2 if gate else zero_s - 0.1 * period, period
            if even_step(self.axis, 0.01) and opening(self.delays).min() > 0.5:
                return self.axis, self.values, self.noise, (start, start + length)
        # Choose the alias that lies in an earlier gate, or else the first after time zero.
        middle = sum(gate) / 2 if gate else zero_s + 0.45 * period
        start += period * np.rint((middle - start - length / 2) / period)
        frequency = np.linspace(self.axis[0], self.axis[-1], int(np.ceil(band * length)) + 1)
        # Least squares keeps the level up to the band's edges, where a window in delay would halve it.
        delays = np.linspace(start, start + length, int(1.5 * len(frequency)) + 2)
        old, new = (np.exp(-2j * np.pi * np.outer(axis, delays)) for axis in (self.axis, frequency))
        gram = old.conj().T @ old + _RIDGE * len(self.axis) * np.eye(len(delays))
        values = (new * opening(delays) @ np.linalg.solve(gram, old.conj().T @ self.values.T)).T
        return frequency, values, _on(frequency, self.axis, self.noise), (float(start), float(start + length))

    @staticmethod
    def _band(power: RealArray) -> slice:
        first, last = np.flatnonzero(power >= _FAINTEST_FREQUENCY * power.max())[[0, -1]]
        first = max(min(first, last + 1 - _FEWEST_FREQUENCIES), 0)
        return slice(first, max(last + 1, first + _FEWEST_FREQUENCIES))

    def _as_measurement(
        self, frequency: RealArray, values: ComplexArray, noise: RealArray, gate_s: tuple[float, float] | None
    ) -> Measurement:
        views: dict[str, Any] = {
            field: np.repeat(column[self.rows], len(frequency))
            for field in VIEW_FIELDS
            if (column := getattr(self.measurement, field)) is not None
        }
        return replace(
            self.measurement,
            values=values.ravel(),
            frequency_hz=np.tile(frequency, len(values)),
            time_s=None,
            relative_noise=noise.ravel() if noise.max() > 1.1 * noise.min() else None,
            gate_s=gate_s,
            **views,
        )


def is_occupied(power: RealArray, traces: int, faintest: float = _FAINTEST_DELAY) -> NDArray[np.bool_]:
    """Where a `power`, averaged over that number of `traces`, stands above its floor; everywhere if it never does."""
    scatter = 1 + 6 / np.sqrt(traces) + 30 / traces
    above = power > max(
        np.quantile(power[power > 0] if power.any() else power, 0.2) * max(scatter, 2), faintest * power.max()
    )
    return above if above.any() else ~above


def cyclic_span(occupied: NDArray[np.bool_]) -> tuple[int, int]:
    """The first index and the length of the shortest run that holds all that is occupied. It may wrap round."""
    index = np.flatnonzero(occupied)
    gaps = np.diff(index, prepend=index[-1] - len(occupied))
    return int(index[gaps.argmax()]), len(occupied) - int(gaps.max()) + 1


def _on(new: RealArray, old: RealArray, values: NDArray[Any]) -> NDArray[Any]:
    return values if np.array_equal(new, old) else np.array([np.interp(new, old, row) for row in values])
