"""Measure localisation, coupling and blink removal against known truth.

Run ``python -m benchmarks.methods [part ...]``. Speeds are ratios of CPU time within one run.
"""

import argparse
import warnings
from collections import defaultdict
from functools import partial
from typing import Any

import mne
import numpy as np
from scipy import signal
from threadpoolctl import threadpool_limits

from benchmarks.common import SENSORS, cpu_s, samples, share
from benchmarks.sizes import few, parse, sized
from processors.artifacts.blink_removal import remove_blinks
from processors.coupling import band_mi, band_pdc, cluster_topographies, fit_autoregression, pdc
from processors.localisation import Localiser, fit_sphere, sphere_lead_field
from processors.localisation.leadfield import sphere_info
from processors.streams import Array
from processors.unmixing.factor_analysis import partitioned_factors
from sim_sources.simulation import Simulation, make_scene

SFREQ = 125.0


def band_passed(data: Array, sfreq: float) -> Array:
    return signal.sosfilt(signal.butter(4, (1, 40), "bandpass", fs=sfreq, output="sos"), data, 0)


def recorded(scene: Simulation) -> Array:
    return band_passed(samples(scene)[:, :-1], scene.streams[0].sfreq)


def estimates(scene: Simulation, data: Array) -> dict[str, Array]:
    """Return the planted topography, and two estimates of it from the recording."""
    from picard import picard

    onsets = np.array([round(e.stamp_s * SFREQ) for e in scene.events(1, scene.duration_s - 1)])
    lags = onsets[:, None] + np.arange(round(0.5 * SFREQ))
    pre, post = data[lags - lags.shape[1]].reshape(-1, data.shape[1]), data[lags].mean(axis=0)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # the Gaussian background never converges
        *_, sources = picard(
            data.T, n_components=32, max_iter=60, ortho=False, extended=False, random_state=0
        )
    sources /= sources.std(axis=1, keepdims=True)
    locked = sources[:, lags].mean(axis=1).var(axis=1)
    return {
        "planted": scene.truth[0].topography,
        "factor analysis": partitioned_factors(pre, post, 1).topographies[0],
        "ICA": sources[locked.argmax()] @ data,
    }


def localisation(seeds: int) -> None:
    duration_s = sized(180.0, 20.0)
    print(f"Dipole error in mm, median (90th percentile); evoked scene, {duration_s:g} s")
    for name, options in few(SENSORS.items()):
        channels = make_scene("evoked", **options).streams[0].channels[:-1]
        lead = sphere_lead_field(channels)
        plain = Localiser(lead, channels)
        rows = defaultdict(list)
        for seed in few(range(seeds)):
            scene = make_scene("evoked", seed=seed, duration_s=duration_s, sfreq=SFREQ, **options)
            data, truth = recorded(scene), scene.truth[0]
            weighted = Localiser(lead, channels, covariance=np.cov(data.T))
            for kind, topography in estimates(scene, data).items():
                fits = [each.dipoles(topography[None])[0] for each in (plain, weighted)]
                errors = [np.subtract(fit.position_m, truth.position_m) for fit in fits]
                r = abs(np.corrcoef(topography, truth.topography)[0, 1])
                rows[kind].append([r, *1e3 * np.linalg.norm(errors, axis=1)])
        for kind, values in rows.items():
            median, high = np.percentile(values, [50, 90], axis=0)
            print(
                f"  {name:8}{kind:16}|r| {median[0]:.3f}  plain {median[1]:4.1f} ({high[1]:4.1f})"
                f"  with covariance {median[2]:4.1f} ({high[2]:4.1f})"
            )


def mne_dipoles_m(info: Any, model: Any, topographies: Array) -> Array:
    is_eeg = "eeg" in info.get_channel_types()
    evoked = mne.EvokedArray(topographies.T * (1e-6 if is_eeg else 1e-13), info)
    if is_eeg:
        evoked.set_eeg_reference(projection=True)
    return mne.fit_dipole(evoked, mne.make_ad_hoc_cov(info), model, min_dist=0)[0].pos


def agreement(seeds: int) -> None:
    print("Against mne.fit_dipole on clean topographies: largest distance, and times faster")
    for name, options in few(SENSORS.items()):
        scenes = [make_scene("evoked", seed=seed, **options) for seed in range(seeds)]
        channels = scenes[0].streams[0].channels[:-1]
        topographies = np.array([scene.truth[0].topography for scene in scenes])
        sphere = fit_sphere(channels)
        lead = sphere_lead_field(channels, sphere)
        localiser = Localiser(lead, channels)
        model = mne.make_sphere_model(sphere.centre_m, sphere.radius_m)
        fit = partial(mne_dipoles_m, sphere_info(channels, sphere), model)
        theirs_m = fit(topographies)
        peaks_m = lead.points_m[localiser.correlation(topographies).argmax(axis=1)]
        refined_m = np.array([dipole.position_m for dipole in localiser.dipoles(topographies)])
        # MNE's set-up is taken out, as ours is, and ours is timed one component a call.
        all_s, one_s = (cpu_s(partial(fit, rows), 2) for rows in (topographies, topographies[:1]))
        theirs_s = (all_s - one_s) / (seeds - 1)
        scan_s, refine_s = (
            cpu_s(partial(method, topographies[:1]), 20)
            for method in (localiser.correlation, localiser.dipoles)
        )
        peak_mm, refined_mm = 1e3 * np.linalg.norm([peaks_m, refined_m] - theirs_m, axis=2).max(1)
        print(
            f"  {name:8}step {1e3 * lead.step_m:.0f} mm; peak {peak_mm:.1f} mm, "
            f"{theirs_s / scan_s:.0f}x; refined {refined_mm:.1f} mm, {theirs_s / refine_s:.0f}x"
        )


def known_process() -> Array:
    """Return coefficients in which 0 resonates and drives 1, 1 drives 2, and 3 stands alone."""
    coefficients = np.zeros((2, 4, 4))
    coefficients[0] = np.diag([1.4, 0.5, -0.3, 0.6])
    coefficients[1, 0, 0] = -0.8
    coefficients[0, 1, 0], coefficients[1, 2, 1] = 0.3, 0.4
    return coefficients


def simulate(coefficients: Array, noise: Array) -> Array:
    data = noise.copy()
    for now in range(2, len(data)):
        data[now] += coefficients[0] @ data[now - 1] + coefficients[1] @ data[now - 2]
    return data


def coupling(seeds: int) -> None:
    count, length = 10 * seeds, round(60 * SFREQ)
    print(f"Coupling, 60 s at {SFREQ:g} Hz, alpha 0.05 (95% interval)")
    truth, freqs_hz = known_process(), np.linspace(0, SFREQ / 2, 64)
    errors, hits = [], defaultdict(list)
    for seed in few(range(count)):
        rng = np.random.default_rng(seed)
        data = simulate(truth, rng.standard_normal((length, 4)))
        model = fit_autoregression(data)
        miss = pdc(model.coefficients, freqs_hz, SFREQ) - pdc(truth, freqs_hz, SFREQ)
        errors.append(np.abs(miss).max())
        hits["AIC finds the order"].append(model.order == len(truth))
        for kind, signals in {"": data, ", band-passed": band_passed(data, SFREQ)}.items():
            found = {(k["source"], k["sink"]) for k in band_pdc(signals, SFREQ, seed=seed).links()}
            hits[f"PDC finds both planted links{kind}"].append({(0, 1), (1, 2)} <= found)
            hits[f"PDC adds a false link{kind}"].append(bool(found - {(0, 1), (1, 2)}))

        noise = rng.standard_normal((length, 4))
        swell = np.exp(0.6 * np.repeat(rng.standard_normal(20), length // 20))[:, None]
        alone = signal.lfilter([1], [1, -0.9], noise, axis=0)
        bursting = signal.lfilter([1], [1, -0.9], noise * swell, axis=0)
        for kind, measure, signals in [
            ("PDC, independent", band_pdc, alone),
            ("PDC, independent, band-passed", band_pdc, band_passed(alone, SFREQ)),
            ("PDC, shared bursts", band_pdc, bursting),
            ("MI, independent", band_mi, alone),
            ("MI, independent, band-passed", band_mi, band_passed(alone, SFREQ)),
        ]:
            hits[f"any link: {kind}"].append(bool(measure(signals, SFREQ, seed=seed).links()))
    print(f"  largest PDC error in a run: median {np.median(errors):.3f}, worst {max(errors):.3f}")
    for kind, values in hits.items():
        print(f"  {kind:44}{share(values)}")


def blinks(seeds: int) -> None:
    print("Blink removal, median (worst). All that differs from the brain signal counts as blink.")
    for size in few((12, 6)):
        for name, prepare in {"raw": lambda x, _: x, "1-40 Hz": band_passed}.items():
            rows = []
            for seed in few(range(seeds)):
                scene = make_scene("null", seed=seed)
                blink = scene.truth[0].time_course(0, 60) * size / 12
                during = blink > 0.05 * blink.max()
                alpha = prepare(scene.unrelated[0].time_course(0, 60), 250.0)
                blink = prepare(blink, 250.0)
                cleaned = remove_blinks(alpha + blink, 250.0)
                left = np.sum((cleaned - alpha) ** 2) / np.sum(blink**2)
                # A second run with the alpha inverted cancels the blink's own power near 10 Hz.
                passed = (cleaned - remove_blinks(blink - alpha, 250.0))[during] / 2
                within = passed @ alpha[during] / np.sum(alpha[during] ** 2)
                rows.append([1 - left, (cleaned @ alpha / np.sum(alpha**2)) ** 2, within**2])
            median, worst = np.median(rows, axis=0), np.min(rows, axis=0)
            print(
                f"  blink {size:2} x alpha RMS, {name:8} removed {median[0]:.1%} ({worst[0]:.1%}), "
                f"alpha power kept {median[1]:.0%} ({worst[1]:.0%}), "
                f"within blinks {median[2]:.0%} ({worst[2]:.0%})"
            )


def cost(seeds: int) -> None:
    print("CPU ms a call: 64 channels, 60 s at 125 Hz, 8 leading components")
    scene = make_scene("evoked", seed=seeds, duration_s=60.0, sfreq=SFREQ, n_channels=64)
    data, channels = recorded(scene), scene.streams[0].channels[:-1]
    covariance = np.cov(data.T)
    axes = np.linalg.eigh(covariance)[1].T[::-1]
    leading, lead = data @ axes[:8].T, sphere_lead_field(channels)
    localiser = Localiser(lead, channels)
    for name, work in {
        "sphere_lead_field": partial(sphere_lead_field, channels),
        "Localiser": partial(Localiser, lead, channels, covariance=covariance),
        "correlation, all 64": partial(localiser.correlation, axes),
        "dipoles": partial(localiser.dipoles, axes[:8]),
        "minimum_norm": partial(localiser.minimum_norm, axes[:8]),
        "cluster_topographies, all 64": partial(cluster_topographies, axes),
        "band_mi": partial(band_mi, leading, SFREQ),
        "band_pdc": partial(band_pdc, leading, SFREQ),
        "remove_blinks, one component": partial(remove_blinks, leading[:, 0], SFREQ),
        "partitioned_factors": partial(partitioned_factors, data[:2500], data[2500:5000], 8),
    }.items():
        print(f"  {name:32}{1e3 * cpu_s(work):6.1f}")


PARTS = {part.__name__: part for part in (localisation, agreement, coupling, blinks, cost)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(PARTS)}; all by default")
    parser.add_argument("--seeds", type=int, default=20)
    arguments = parse(parser)
    if not set(arguments.parts) <= set(PARTS) or arguments.seeds < 2:
        parser.error(f"choose parts from {', '.join(PARTS)}, and 2 seeds or more")
    mne.set_log_level("error")
    with threadpool_limits(1):
        for name in arguments.parts or PARTS:
            PARTS[name](sized(arguments.seeds, 2))


if __name__ == "__main__":
    main()
