"""The link simulation: error rates, the required C/N, and one design's loss against another."""

import math
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, closing
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Self, cast

from goldcell import __version__
from goldcell.api.ber_options import (
    checked_levels,
    checked_limits,
    checked_sweep,
    checked_workers,
    optional,
    start_workers,
)
from goldcell.api.job import file_keys
from goldcell.api.option_checks import checked_path, checked_seed, optional_path, tell
from goldcell.api.options import SEED, ConfigSource, Pathlike, Progress
from goldcell.errors import InputError
from goldcell.link import plots, tables
from goldcell.link.links import Design, designs_of, link_keys
from goldcell.link.measure import Measurement, Runner
from goldcell.link.protocol import PACKET_ERRORS
from goldcell.link.store import Store
from goldcell.records import BerPoint, Keys
from goldcell.refmodel.base.config import flatten_keys, real
from goldcell.results import Result
from goldcell.vectors.io.safe_write import check_folder, write_folder

STORE_NAME = "frames.sqlite"


@dataclass(frozen=True, kw_only=True)
class Curve(Result):
    label: str
    """For a legend, as are ``description`` and ``channel``."""
    description: str
    channel: str
    config: Keys
    """Every key that bears on the result. This is a valid ``--config`` file."""
    effective_bits_per_cell: float | None
    """Of a MIMO scheme; otherwise None."""
    points: list[BerPoint]
    """In rising C/N. The ``stages`` of a point have the error rates after each stage."""
    frames: int
    """Over all points."""
    status: str | None
    """Of a search: ``found``, ``out_of_reach`` or ``unresolved``. Otherwise None."""
    required_cn_db: float | None
    """The C/N at which the error rate falls to the target, if the search found it."""
    uncertainty_db: float | None
    measured_ber: float | None
    """The BER from which ``required_cn_db`` is extrapolated."""
    measured_fer: float | None
    """In its place, with ``target_fer``."""
    best_cn_db: float | None
    """If the target is out of reach, the C/N of the lowest BER, ``best_ber``."""
    best_ber: float | None
    loss_db: float | None
    """Against the reference. None unless both searches are ``found``."""
    loss_uncertainty_db: float | None


@dataclass(frozen=True, kw_only=True)
class BerResult(Curve):
    format: str = tables.FORMAT
    format_version: int = tables.FORMAT_VERSION
    goldcell: str = __version__
    seed: int
    target_ber: float | None
    target_fer: float | None
    """The frame error rate, or block error rate, that was searched for in place of a BER."""
    against: Curve | None
    """The reference, with the fields from ``label`` to ``loss_uncertainty_db``; or None."""
    sweep: list[Curve]
    """The same for each design of a sweep."""
    resumed_frames: int
    """Not in ``ber.json``, which is the same however the run went. Nor is ``files``."""
    warnings: list[str]
    files: list[Path]


class _Step(str):
    """A line of progress, from which a bar can be drawn."""

    share: float

    def at(self, share: float) -> Self:
        self.share = share
        return self


def _curve(design: Design, measured: Measurement, reference: Measurement, of_frames: bool) -> Curve:
    estimate, loss = measured.estimate, measured.loss_against(reference)
    has_loss = loss.db < math.inf and measured is not reference
    best = min(measured.points, key=lambda point: point.inner.ber)
    effective = design.config.effective_bits_per_cell
    unreached = measured.status == "out_of_reach"
    basis = float(f"{estimate.measured_ber:.3g}") if estimate else None
    return Curve(
        label=design.label,
        description=design.config.description,
        channel=design.config.channel_text,
        config=design.config.to_keys(),
        effective_bits_per_cell=effective and round(effective, 4),
        points=[cast(BerPoint, point.to_json()) for point in measured.points],
        frames=measured.frames,
        status=measured.status,
        required_cn_db=measured.required_cn_db,
        uncertainty_db=measured.uncertainty_db,
        measured_ber=None if of_frames else basis,
        measured_fer=basis if of_frames else None,
        best_cn_db=best.cn_db if unreached else None,
        best_ber=best.inner.ber if unreached else None,
        loss_db=loss.db if has_loss else None,
        loss_uncertainty_db=loss.uncertainty if has_loss else None,
    )


def _warnings(design: Design, measured: Measurement) -> Iterator[str]:
    if measured.cut_short:
        yield f"the search for {design.label} ended early; allow more --frames or --seconds"
    if rise := measured.rise():
        best, worse = rise
        yield (
            f"the BER of {design.label} rises with C/N: it is {worse.inner.ber:.1e} "
            f"at {worse.cn_db:g} dB, but under {best.ber_interval()[1]:.1e} at {best.cn_db:g} dB"
        )


def ber(
    *,
    cn: float | str | Iterable[float] | None = None,
    target_ber: float | None = None,
    target_fer: float | None = None,
    precision: float | None = None,
    frames: int | None = None,
    frame_errors: int | None = None,
    seconds: float | None = None,
    against: Mapping[str, Any] | None = None,
    sweep: str | Mapping[str, Any] | None = None,
    seed: int = SEED,
    workers: int | None = None,
    scheduler: str | None = None,
    out: Pathlike | None = None,
    plot: Pathlike | None = None,
    overlay: Pathlike | Iterable[Pathlike] = (),
    config: ConfigSource = None,
    progress: Progress = None,
    **keys: Any,
) -> BerResult:
    """Simulate a link at the C/Ns ``cn``, or find the C/N for ``target_ber`` or ``target_fer``."""
    known = link_keys()
    if against is not None and not (isinstance(against, Mapping) and against):
        raise InputError("--against takes the keys in which the reference differs")
    designs, warnings = designs_of(
        file_keys(config, known), flatten_keys(keys, known), against, checked_sweep(sweep)
    )
    if [cn is None, target_ber is None, target_fer is None].count(False) != 1:
        raise InputError("give either --cn A[:B:STEP] or --target-ber X or --target-fer X")
    levels = [] if cn is None else checked_levels(cn)
    target_ber = optional("--target-ber", real(1e-9, 1e-2), target_ber)
    target_fer = optional("--target-fer", real(1e-6, 0.1), target_fer)
    target, of_frames = target_ber or target_fer, target_fer is not None
    if of_frames and any(PACKET_ERRORS in design.config.OTHER_COUNTS for design in designs):
        raise InputError("this link sends one endless stream, and no frames; use --target-ber X")
    precision = optional("--precision", real(0.01, 10), precision)
    if precision and not target:
        raise InputError("--precision goes with --target-ber or --target-fer")
    limits = checked_limits(frames, frame_errors, seconds, search=cn is None)
    seed, workers = checked_seed(seed), checked_workers(workers, scheduler)

    folder = optional_path("--out", out)
    picture = optional_path("--plot", plot)
    names = overlay if isinstance(overlay, Iterable) and not isinstance(overlay, str) else [overlay]
    paths = [checked_path("--overlay", name) for name in names]
    earlier = [(str(path), tables.read_result(path)) for path in paths]
    if earlier and not picture:
        raise InputError("--overlay adds to a plot; give --plot FILE too")
    if folder:
        check_folder(folder, tables.NAMES)
    if picture:
        plots.check_plot(picture)

    measured: list[Measurement] = []

    def report(doing: str, share: float) -> None:
        which = f"{designs[len(measured)].label}: " if designs[1:] else ""
        tell(progress, _Step(which + doing).at((len(measured) + share) / len(designs)))

    with ExitStack() as stack:
        pool = stack.enter_context(closing(start_workers(workers, scheduler)))
        store = stack.enter_context(closing(Store(folder / STORE_NAME))) if folder else None
        runner = Runner(pool, store, seed, report)
        recorded = [design.config.to_keys() for design in designs]
        for design, own in zip(designs, recorded, strict=True):
            if (first := recorded.index(own)) < len(measured):
                # A copy, as only the reference itself has no loss.
                measured.append(replace(measured[first]))
                continue
            measured.append(
                runner.required(design.config, target, precision, limits, of_frames=of_frames)
                if target
                else runner.at_levels(design.config, levels, limits)
            )
            warnings += _warnings(design, measured[-1])

    reference = measured[1 if against else 0]
    main, *others = (
        _curve(d, m, reference, of_frames) for d, m in zip(designs, measured, strict=True)
    )
    result = BerResult(
        **vars(main),
        seed=seed,
        target_ber=target_ber,
        target_fer=target_fer,
        against=others.pop(0) if against else None,
        sweep=others,
        resumed_frames=runner.reused_frames,
        warnings=warnings,
        files=[],
    )
    document, files = result.to_json(), []
    if folder:
        files += [*write_folder(folder, tables.result_files(document)), folder / STORE_NAME]
    if picture:
        files.append(plots.write_plot(picture, [("this run", document), *earlier]))
    return replace(result, files=files)
