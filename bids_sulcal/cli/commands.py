"""From arguments to an exit status."""

import io
import logging
import signal
import sys
from argparse import Namespace
from collections.abc import Collection
from dataclasses import fields, replace
from typing import Any

from ..errors import InputError, some
from ..folders import entries
from ..group.cohort.changed_inputs import InputCheck
from ..group.cohort.finding import find_cohort
from ..group.cohort.joining import add_covariates
from ..group.norms.envelope import read_header
from ..group.plan import VERTEX_MAPS, Plan
from ..group.review.ratings import Unknown, read_review
from ..inputs.config import read_config
from ..inputs.finding.discovery import find_scans
from ..inputs.finding.drawn import with_drawn_sulci
from ..inputs.finding.examples import AtlasSource, find_atlases
from ..inputs.finding.filters import read_filter
from ..inputs.finding.fslr import FsLR, find_fslr, with_fslr
from ..inputs.finding.templates import check_templates, find_template, parse_atlases, with_atlases
from ..inputs.finding.unused import packed_subjects, why_no_scans
from ..inputs.finding.user_maps import parse_maps, with_maps
from ..inputs.scans import Scan
from ..inputs.tables.participants import Reading
from ..inputs.tables.review import with_corrections
from ..measures.choices import LINE_METHODS, Choices
from ..measures.registry import MEASURES, with_prerequisites
from ..outputs.catalogue import COARSE, FSLR
from ..outputs.folder import OutputFolder
from ..outputs.names import ATLASES, HEMISPHERES, ScanName, Selection
from ..outputs.sources import Sources
from ..participant.atlas_files import prepare_atlas
from ..participant.batch import ParticipantRun
from ..participant.jobs import EXPORTS, NIFTI, Prepared, Request
from ..participant.planning import Planner
from ..scratch import is_compiled, run_folder
from ..stats.formula import parse_formula
from ..version import NAME, __version__
from .arguments import NONE, check_model
from .console import log_file, messages, progress
from .machine import check_mounted, granted_cpus, numerical_libraries
from .slurm import slurm_script

log = logging.getLogger(__name__)

DONE, SOME_FAILED, WRONG_USAGE, INTERRUPTED = 0, 1, 2, 130
_RESUME = "Finished scans are kept; the same command goes on from them."


def execute(arguments: Namespace) -> int:
    # A scheduler's request to stop is treated as Ctrl-C is.
    before = signal.signal(signal.SIGTERM, signal.default_int_handler)
    if isinstance(sys.stdout, io.TextIOWrapper):  # a path may not fit the locale
        sys.stdout.reconfigure(errors="backslashreplace")
    with messages(arguments.verbose > 0):
        try:
            with run_folder(arguments.output_dir):
                return _dispatch(arguments)
        except InputError as error:
            log.error("%s", error)
            return WRONG_USAGE
        except BrokenPipeError:  # as after `--dry-run | head`
            sys.stdout = None
            return DONE
        except OSError as error:
            place = error.filename or arguments.output_dir
            log.error(
                "%s: %s. Free some space or mend the access. %s", place, error.strerror, _RESUME
            )
            return SOME_FAILED
        except KeyboardInterrupt:
            log.error("Interrupted. %s", _RESUME)
            return INTERRUPTED
        finally:
            signal.signal(signal.SIGTERM, before)


def _dispatch(arguments: Namespace) -> int:
    selection = Selection.of(
        arguments.participant_label,
        arguments.session_label,
        tuple(entity for path in arguments.bids_filter_file or () for entity in read_filter(path)),
    )
    output = OutputFolder(arguments.output_dir)
    request = _request(arguments)
    scans = find_scans(
        arguments.bids_dir, selection, arguments.fs_subjects_dir, arguments.derivatives
    )
    output.check()
    check_templates(arguments.template_dir)
    check_mounted(output.root)
    if output.root.resolve() == arguments.bids_dir.resolve() and scans:
        raise InputError(output.root, "is also the input. Choose another output folder.")
    if arguments.slurm and (arguments.analysis_level == "group" or arguments.shard):
        raise InputError("--slurm", "is for the participant level, without --shard. It adds both.")
    if arguments.analysis_level == "group":
        return _group(arguments, scans, selection, output)

    _check_selection(arguments, selection, [scan.name for scan in scans])
    scans = with_drawn_sulci(scans, arguments.sulci_labels, everyone=selection == Selection())
    atlases = parse_atlases(arguments.atlas)
    examples = find_atlases(
        arguments.sulci_atlas, request.config, [user_atlas.name for user_atlas in atlases]
    )
    request = replace(
        request,
        sulci_atlases=tuple(
            Prepared.of(output, source.name, source.checksum) for source in examples
        ),
    )
    prepared = {file.partition("_")[0] for file in entries(output.root / ATLASES)}
    corrections, unknown = _listed(arguments.sulci_corrections), _unknown(arguments, selection)
    scans = with_corrections(
        scans, corrections, unknown, prepared | {source.name for source in examples}
    )
    if arguments.shard:
        scans = scans[arguments.shard[0] - 1 :: arguments.shard[1]]
    spheres = _fslr(arguments, scans) if atlases or FSLR in request.spaces else FsLR({})
    templates = arguments.template_dir, spheres
    scans = [with_atlases(scan, atlases, *templates, request.spaces) for scan in scans]
    scans = with_maps(scans, request.maps)
    fslr = spheres if FSLR in request.spaces else None
    scans = [with_fslr(scan, fslr) for scan in scans]
    if fslr:
        request = replace(request, fslr_cortex=tuple(fslr.need("cortex", h) for h in HEMISPHERES))
    given = [
        option
        for option in ("config", "line_method", "sulci_corrections")
        if vars(arguments)[option]
    ]
    run = ParticipantRun(Planner(output, _sources(arguments), request, given, arguments.overwrite))
    if arguments.slurm:
        print(slurm_script(arguments, scans), end="")
        return DONE
    if arguments.dry_run:
        for source in examples:
            _show_atlas(source)
        for scan in scans:
            _show(scan, run)
        return DONE
    output.claim()
    nprocs = arguments.nprocs or granted_cpus()
    with log_file(output.root / "logs", "participant"):
        log.info(
            "%s %s: %s on %s", NAME, __version__, _some(len(scans), "scan"), _some(nprocs, "CPU")
        )
        if not is_compiled():
            log.info("This first run also compiles the inner loops, once, in about half a minute.")
        log.debug("Arguments: %s", vars(arguments))
        for source, atlas in zip(examples, request.sulci_atlases, strict=True):
            prepare_atlas(atlas.path, source, request.config)
        with progress(len(scans)) as advance:
            tally = run.run(scans, nprocs, advance)
        counts = (tally[status] for status in ("done", "skipped", "failed"))
        log.info("%d done, %d up to date, %d failed. Results are in %s", *counts, output.root)
    return SOME_FAILED if tally["failed"] else DONE


def _request(arguments: Namespace) -> Request:
    given = arguments.sulci_labels or arguments.sulci_atlas or _listed(arguments.sulci_corrections)
    needs_sulci = bool(given) or not {"sheets", NIFTI}.isdisjoint(arguments.export)
    return Request(
        with_prerequisites(
            [*(arguments.measures or MEASURES), *(["sulci"] if needs_sulci else [])]
        ),
        read_config(*arguments.config or ()),
        Choices(
            arguments.line_method or LINE_METHODS[0], tuple(sorted(set(arguments.absolute_length)))
        ),
        parse_maps(arguments.map),
        tuple(sorted(_listed(arguments.output_spaces or [COARSE]))),
        tuple(sorted(set(arguments.export) & set(EXPORTS))),
        not arguments.no_report,
        arguments.archive,
        NIFTI in arguments.export,
    )


def _listed(items: list[Any] | None) -> tuple[Any, ...]:
    """What an option lists, each once. ``none`` is nothing."""
    return tuple(dict.fromkeys(item for item in items or () if str(item) != NONE))


def _sources(arguments: Namespace) -> Sources:
    roots = arguments.bids_dir, arguments.fs_subjects_dir, *arguments.derivatives
    return Sources(arguments.output_dir, filter(None, roots))


def _unknown(arguments: Namespace, selection: Selection) -> Unknown | None:
    """What tells a mistyped scan from one that is not selected; None if all are selected."""

    def unknown(names: Collection[ScanName]) -> list[ScanName]:
        output = OutputFolder(arguments.output_dir)
        if not (sought := [name for name in names if not output.has_record(name)]):
            return []
        people = Selection(frozenset(name.subject for name in sought))
        folders = arguments.fs_subjects_dir, arguments.derivatives
        found = output.scans(people) | {
            s.name for s in find_scans(arguments.bids_dir, people, *folders)
        }
        found |= {ScanName(n.subject, session) for n in found for session in ("", n.session)}
        return sorted(set(sought) - found)

    return None if selection == Selection() else unknown


def _fslr(arguments: Namespace, scans: list[Scan]) -> FsLR:
    return find_fslr(arguments.template_dir, arguments.bids_dir, next(iter(scans), None))


def _some(count: int, noun: str) -> str:
    return f"{count} {noun}{'' if count == 1 else 's'}"


def _check_selection(arguments: Namespace, selection: Selection, names: list[ScanName]) -> None:
    unknown = [f"sub-{s}" for s in sorted(selection.subjects - {n.subject for n in names})]
    unknown += [f"ses-{s}" for s in sorted(selection.sessions - {n.session for n in names})]
    if unknown:
        problem = f"has no surfaces for {', '.join(unknown)} among those asked for."
        packed = packed_subjects(
            arguments.bids_dir, selection.subjects - {n.subject for n in names}
        )
        cure = f"Unpack {some(packed, 3)}." if packed else "--dry-run alone lists its scans."
        raise InputError(arguments.bids_dir, f"{problem} {cure}")
    if not names and selection.entities:
        problem = "leaves no scan. --dry-run without it lists the scans and their entities."
        raise InputError(some(arguments.bids_filter_file), problem)
    if not names:
        roots = [*(arguments.derivatives or [arguments.bids_dir]), arguments.fs_subjects_dir]
        raise InputError(arguments.bids_dir, why_no_scans([root for root in roots if root]))


def _show_atlas(source: AtlasSource) -> None:
    print(f"Atlas {source.name}, from {source.folder}")
    for example in source.examples:
        print(f"  {example}: {', '.join(example.files.drawn_sulci)}")
    for hemi, name, path in source.maps:
        print(f"  {hemi} {name}: {path}")
    for warning in source.warnings:
        print(f"  warning: {warning}")


def _show(scan: Scan, run: ParticipantRun) -> None:
    task = run.plan(scan)
    if task.is_current:
        state = f"{' and '.join(task.additions)} to do" if task.additions else "up to date"
    else:
        state = "would fail" if scan.problem or task.refusal else "to do"
    scan, problem = task.scan, "" if task.is_current else task.refusal or scan.problem
    print(f"{scan.name}: {state}, from {scan.origin} ({scan.kind})")
    for hemi, files in scan.hemispheres.items():
        for role, path in files.by_role().items():
            print(f"  {hemi} {role:<9} {path}")
    notes = {"error": [problem], "warning": scan.warnings, "passed over": scan.passed_over}
    notes |= {"keeps": [", ".join(task.kept)], "would lose": [", ".join(task.lost)]}
    for kind, texts in notes.items():
        for text in filter(None, texts):
            print(f"  {kind}: {text}")


def _plan(arguments: Namespace, scans: list[Scan]) -> Plan:
    options: dict[str, Any] = {
        item.name: getattr(arguments, item.name, None) for item in fields(Plan)
    }
    for name, value in options.items():
        if isinstance(value, list):
            options[name] = _listed(value)
    has_parquet = any(arguments.output_dir.glob("group/seg-*.parquet"))
    options |= {
        "measures": options["measures"] or MEASURES,
        "covariates": tuple(dict.fromkeys(arguments.covariates or ())),
        "output_spaces": _listed(arguments.output_spaces or [COARSE]),
        "table_format": arguments.table_format or ("parquet" if has_parquet else "tsv"),
        "related_by": None if arguments.related_by == NONE else arguments.related_by,
        "unrelated": arguments.related_by == NONE,
    }
    options["template_dir"] = find_template(next(iter(scans), None), arguments.template_dir)
    options["nprocs"] = arguments.nprocs or granted_cpus()
    if arguments.test_maps is None:
        options["test_maps"] = () if Plan(**options).is_narrow else tuple(VERTEX_MAPS)
    if FSLR in options["output_spaces"] and Plan(**options).tests_vertices:
        options["fslr_spheres"] = tuple(
            _fslr(arguments, scans).need("on_fsaverage", h) for h in HEMISPHERES
        )
    return Plan(**options)


def _wanted_columns(arguments: Namespace) -> list[str]:
    """The covariates that the options name."""
    formulas = [arguments.model, arguments.norms]
    formulas += [read_header(arguments.norms_file).get("formula")] if arguments.norms_file else []
    terms = (term for text in formulas if isinstance(text, str) for term in parse_formula(text))
    names = [factor.name for term in terms for factor in term]
    names += [text.partition("=")[0].strip() for text in arguments.norms_from]
    names += [arguments.related_by, arguments.harmonize, arguments.change_by]
    return [name for name in _listed(names) if name and name != "session_id"]


def _group(
    arguments: Namespace, scans: list[Scan], selection: Selection, output: OutputFolder
) -> int:
    if arguments.shard:
        raise InputError("--shard", "is for the participant level. Run the group level once.")
    check_model(arguments)
    reading = Reading(arguments.missing_values, _wanted_columns(arguments))
    id_column = arguments.id_column
    own_id = None if arguments.covariates else id_column
    check = InputCheck(output.root, sources := _sources(arguments))
    cohort = find_cohort(arguments.bids_dir, scans, output, selection, reading, check, own_id)
    if cohort:
        _check_selection(arguments, selection, [member.name for member in cohort])
    if arguments.dry_run:
        for member in cohort:
            print(f"{member.name}: {member.status}. {member.reason}".rstrip())
        return DONE
    if all(member.status == "missing" for member in cohort):
        raise InputError(
            output.root, "holds no results to gather. Run the participant level first."
        )
    plan = _plan(arguments, scans)
    tables = add_covariates(cohort, arguments.bids_dir, plan.covariates, reading, id_column)
    plan = replace(plan, covariates=tables)
    reading.check_codes()
    review = read_review(output, plan, cohort, _unknown(arguments, selection))
    output.claim()
    check.save()
    with (
        log_file(output.root / "logs", "group"),
        numerical_libraries(plan.nprocs),
    ):
        from ..group.level import run_group

        run_group(output, cohort, plan, reading, review, sources)
    return SOME_FAILED if any(m.status not in ("done", "missing") for m in cohort) else DONE
