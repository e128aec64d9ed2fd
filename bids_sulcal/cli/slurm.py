"""A script that submits a run to Slurm."""

import math
import shlex
import sys
from argparse import SUPPRESS, Namespace
from pathlib import Path

from ..inputs.scans import Scan
from ..version import NAME
from .arguments import NONE, build_parser, check_model

#: From docs/validation/speed.md, rounded up for larger brains.
SECONDS_PER_HEMISPHERE, GB_PER_CPU = 20, 1.0
GROUP_SECONDS_PER_SCAN, GROUP_GB, GROUP_GB_PER_SCAN = 0.05, 2.0, 0.0006
#: A model reads every table again and tests three maps; scaled from the same figures.
MODEL_SECONDS_PER_SCAN, FSAVERAGE_GB_PER_SCAN, FSAVERAGE_SECONDS_PER_SCAN = 0.2, 0.006, 3.0
# A cluster's CPUs and disks may be slower, and its brains larger.
_TIME_MARGIN, _MEMORY_MARGIN = 1.5, 1.5
_NOT_PASSED_ON = {"slurm", "slurm_command", "nprocs", "dry_run", "verbose", "help", "version"}

_SCRIPT = """\
#!/bin/bash
# {name} on {scans} scans: about {hours:.1f} CPU hours in {shards} shards, then the group level.
# Run it with bash. Its arguments go to sbatch, as in: bash run.sh --partition=short
# Run it again to finish what was cancelled or failed; scans that are done are skipped.
set -euo pipefail
cd {folder}
mkdir -p {logs}

# The group level is one job, and waits for the shards alone.
others=() skip=
for word in "$@"; do
    if [ -n "$skip" ]; then skip=; continue; fi
    case $word in
        -a | --array | -d | --dependency) skip=1 ;;
        -a* | --array=* | -d* | --dependency=*) ;;
        *) others+=("$word") ;;
    esac
done

# sbatch takes one kind of request for memory, so ours gives way to yours.
memory=(--mem={memory}M) group_memory=(--mem={group_memory}M)
for word in "$@" ${{SBATCH_MEM_PER_CPU:+--mem-per-}} ${{SBATCH_MEM_PER_GPU:+--mem-per-}}; do
    case $word in --mem-p*) memory=() group_memory=() ;; esac
done

arrays=
{arrays}
# It runs however the shards end, and lists the scans that have no results.
group=$(sbatch --parsable --job-name={name}-group --output={pattern}/slurm-%j_group.log \\
    --cpus-per-task={cpus} ${{group_memory[@]+"${{group_memory[@]}}"}} --time={group_minutes} \\
    ${{others[@]+"${{others[@]}}"}} --dependency="afterany$arrays" <<'{end}'
#!/bin/bash
exec {start} group --nprocs {cpus}{group_options}
{end}
)
echo "Submitted the shards as job ${{arrays#:}}, and the group level as job $group."
"""
_ARRAY = """\
array=$(sbatch --parsable --job-name={name} --array=1-{tasks} --output={pattern}/slurm-%A_%a.log \\
    --cpus-per-task={cpus} ${{memory[@]+"${{memory[@]}}"}} --time={minutes} "$@" <<'{end}'
#!/bin/bash
exec {start} participant --nprocs {cpus} --shard "{shard}/{shards}"{options}
{end}
)
arrays+=":${{array%%;*}}"
"""
# Slurm's default MaxArraySize allows no higher index.
_MOST_TASKS = 1000


def slurm_script(arguments: Namespace, scans: list[Scan]) -> str:
    """For the run that `arguments` describe, with each shard on `--nprocs` CPUs, or 2."""
    check_model(arguments)  # now, not hours later in the last job
    shards, cpus = min(arguments.slurm, len(scans)), arguments.nprocs or 2
    hemispheres = sum(len(scan.hemispheres) for scan in scans)
    rounds = math.ceil(2 * math.ceil(len(scans) / shards) / cpus)
    seconds, gigabytes = GROUP_SECONDS_PER_SCAN, 0.0
    if (
        arguments.model
        or arguments.reliability
        or arguments.shape
        or arguments.norms
        or arguments.norms_file
    ):
        seconds, gigabytes = seconds + MODEL_SECONDS_PER_SCAN, GROUP_GB_PER_SCAN
    if arguments.model and "fsaverage" in (arguments.output_spaces or ()):
        seconds, gigabytes = seconds + FSAVERAGE_SECONDS_PER_SCAN, FSAVERAGE_GB_PER_SCAN
    command = arguments.slurm_command or shlex.join([sys.executable, "-m", "bids_sulcal"])
    folders = [str(folder.absolute()) for folder in (arguments.bids_dir, arguments.output_dir)]
    logs = f"{folders[1]}/logs"
    # The cohort is all that has been measured. Only a comparison of rescans keeps its sessions.
    choosing = {"participant_label", "bids_filter_file"}
    choosing |= set() if arguments.reliability else {"session_label"}
    values = dict(  # noqa: C408
        name=NAME,
        scans=len(scans),
        hours=hemispheres * SECONDS_PER_HEMISPHERE / 3600,
        shards=shards,
        cpus=cpus,
        folder=shlex.quote(str(Path.cwd())),
        logs=shlex.quote(logs),
        pattern=shlex.quote(logs.replace("%", "%%")),
        start=f"{command} {shlex.join(folders)}",
        options=_options(arguments, _NOT_PASSED_ON),
        group_options=_options(arguments, _NOT_PASSED_ON | choosing),
        memory=math.ceil(1024 * _MEMORY_MARGIN * GB_PER_CPU * cpus),
        minutes=_minutes(rounds * SECONDS_PER_HEMISPHERE),
        group_memory=math.ceil(1024 * (GROUP_GB + _MEMORY_MARGIN * gigabytes * len(scans))),
        group_minutes=_minutes(seconds * len(scans) + 300),
    )
    # No line of an argument may end the here-documents.
    values["end"] = "END_OF_JOB"
    while str(values["end"]) in f"{values['start']}{values['options']}":
        values["end"] = f"{values['end']}_"
    arrays = (
        _ARRAY.format(
            tasks=min(shards - done, _MOST_TASKS),
            shard=f"$((SLURM_ARRAY_TASK_ID + {done}))" if done else "$SLURM_ARRAY_TASK_ID",
            **values,
        )
        for done in range(0, shards, _MOST_TASKS)
    )
    return _SCRIPT.format(arrays="".join(arrays), **values)


def _minutes(seconds: float) -> int:
    return math.ceil(_TIME_MARGIN * seconds / 60) + 5


def _options(arguments: Namespace, left_out: set[str]) -> str:
    """The options that are not at their defaults. Either level takes them all."""
    words = []
    for action in build_parser()._actions:
        listed = action.option_strings and action.help != SUPPRESS
        if listed and action.dest not in left_out:
            value = getattr(arguments, action.dest)
            if value != action.default:
                values = [] if value is True else value if isinstance(value, list) else [value]
                for group in [values] if action.nargs is not None else ([v] for v in values):
                    words += [action.option_strings[0], *map(_word, group)]
    return "".join(f" {shlex.quote(word)}" for word in words)


def _word(value: object) -> str:
    return str(value.absolute() if isinstance(value, Path) and str(value) != NONE else value)
