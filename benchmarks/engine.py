"""Spectra to six differences, beside colour-science, whose CIE94 stands in for AUDI2000."""

import os
import sys
import time
import warnings

# BLAS's threads spin on both cores into the next contender's turn. Read when numpy loads.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import numpy as np

import formulas
from benchmarks.timing import best_times, peak_bytes, report_ratio
from formulas.checks import Floats

with warnings.catch_warnings(action="ignore"):
    import colour

BULK_PAIRS = 100_000
WAVELENGTHS = np.arange(400.0, 701.0, 10.0)
SHAPE = colour.SpectralShape(400, 700, 10)
OBSERVER = "CIE 1964 10 Degree Standard Observer"
WHITE = colour.CCS_ILLUMINANTS[OBSERVER]["D65"]

# colour-science gets its tables ready aligned, so that it is timed at its best.
E308_OBSERVER = colour.MSDS_CMFS[OBSERVER].copy().trim(colour.SpectralShape(360, 780, 1))
E308_D65 = colour.SDS_ILLUMINANTS["D65"].copy().align(E308_OBSERVER.shape)
ARRAY_OBSERVER = colour.MSDS_CMFS[OBSERVER].copy().align(SHAPE)
ARRAY_D65 = colour.SDS_ILLUMINANTS["D65"].copy().align(SHAPE)


def paint_pairs(count: int) -> tuple[Floats, Floats]:
    """Seeded masters with flop, shaped (count, 6, 31), and batches close to them."""
    random = np.random.default_rng(2000)
    peak_nm = random.uniform(400, 700, (count, 1, 1))
    curve = 0.05 + 0.5 * np.exp(-(((WAVELENGTHS - peak_nm) / 70) ** 2))
    masters = curve * np.array([3.0, 2.5, 1.4, 0.5, 0.2, 0.1])[:, None]
    return masters, masters * random.normal(1, 0.01, (count, 6, 1))


def with_paintqc(master: Floats, batch: Floats) -> object:
    difference = formulas.audi2000(
        formulas.spectra_to_lab(master, WAVELENGTHS), formulas.spectra_to_lab(batch, WAVELENGTHS)
    )
    return difference, difference.average, difference.maximum


def with_colour_e308(master: Floats, batch: Floats) -> object:
    def to_xyz(spectrum: Floats) -> object:
        distribution = colour.SpectralDistribution(spectrum, WAVELENGTHS)
        return colour.sd_to_XYZ(distribution, E308_OBSERVER, E308_D65, method="ASTM E308")

    return _cie94(*(np.array([to_xyz(row) for row in sample]) for sample in (master, batch)))


def with_colour_arrays(master: Floats, batch: Floats) -> object:
    def to_xyz(spectra: Floats) -> Floats:
        return colour.msds_to_XYZ(
            spectra, ARRAY_OBSERVER, ARRAY_D65, method="Integration", shape=SHAPE
        )

    return _cie94(to_xyz(master), to_xyz(batch))


def _cie94(master_xyz: Floats, batch_xyz: Floats) -> object:
    master, batch = (colour.XYZ_to_Lab(xyz / 100, WHITE) for xyz in (master_xyz, batch_xyz))
    return colour.delta_E(master, batch, method="CIE 1994")


def main() -> int:
    colour.utilities.filter_warnings(colour_runtime_warnings=True)
    masters, batches = paint_pairs(BULK_PAIRS)
    pair = masters[0], batches[0]

    ours, theirs = best_times(
        lambda: with_paintqc(*pair),
        lambda: with_colour_e308(*pair),
        rounds=10,
        calls=20,
        clock=time.perf_counter,
    )
    print(f"One pair: paintqc {ours * 1e6:.0f} µs, colour-science {theirs * 1e6:.0f} µs")
    held = [report_ratio("  speed over its ASTM E308 path", theirs / ours, at_least=15)]

    ours, theirs = best_times(
        lambda: with_paintqc(masters, batches),
        lambda: with_colour_arrays(masters, batches),
        rounds=20,
        clock=time.perf_counter,
    )
    print(
        f"{BULK_PAIRS:,} pairs: paintqc {ours * 1e3:.0f} ms, colour-science {theirs * 1e3:.0f} ms"
    )
    held.append(report_ratio("  speed over its array path", theirs / ours, at_least=3))

    extra, given = peak_bytes(lambda: with_paintqc(masters, batches)), 2 * masters.nbytes
    print(
        f"Memory: {extra / 1e6:.0f} MB extra, results included, for {given / 1e6:.0f} MB of input"
    )
    held.append(report_ratio("  extra over input", extra / given, at_most=1))
    return 0 if all(held) else 1


if __name__ == "__main__":
    sys.exit(main())
