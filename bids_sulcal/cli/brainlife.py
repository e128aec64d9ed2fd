"""The Brainlife app: from config.json in the working folder to its outputs and product.json."""

import logging
import shutil
import sys
from pathlib import Path
from typing import Any

from ..errors import InputError
from ..folders import is_freesurfer_subject
from ..inputs.text import read_typed_json
from ..outputs.atomic import encode_json, write
from ..outputs.folder import OutputFolder
from ..outputs.names import ScanName, as_label, session_label
from . import main as run_command
from .commands import WRONG_USAGE

_CONFIG, _INPUT, _RESULTS, _REPORT = map(Path, ("config.json", "subjects", "sulcal", "report/html"))
#: The keys of config.json that are passed on, and their options.
_OPTIONS = {
    "measures": "--measures",
    "line_method": "--line-method",
    "preset": "--config",
    "export": "--export",
}


class _Messages(logging.Handler):
    """Keeps warnings and errors, for the task's page."""

    def __init__(self) -> None:
        super().__init__(logging.WARNING)
        self.kept: list[dict[str, str]] = []

    def emit(self, record: logging.LogRecord) -> None:
        self.kept.append({"type": record.levelname.lower(), "msg": record.getMessage()})


def main() -> int:
    """Run the participant level, and return its exit status."""
    messages, log = _Messages(), logging.getLogger("bids_sulcal")
    log.addHandler(messages)
    try:
        status = _run(messages.kept)
    except InputError as error:
        log.error("%s", error)
        print(f"error: {error}", file=sys.stderr)
        status = WRONG_USAGE
    finally:
        log.removeHandler(messages)
    write(Path("product.json"), encode_json({"brainlife": messages.kept}))
    return status


def _run(messages: list[dict[str, str]]) -> int:
    config = _read_config()
    folder, name = _subject_folder(config), _scan_name(config)
    # Every FreeSurfer folder there is called "output", so a link gives this one its name.
    _INPUT.mkdir(exist_ok=True)
    (_INPUT / str(name)).unlink(missing_ok=True)
    (_INPUT / str(name)).symlink_to(folder.absolute())
    words = [str(_INPUT / str(name)), str(_RESULTS), "participant"]
    for key, option in _OPTIONS.items():
        if value := config.get(key):
            words += [
                option,
                *(
                    map(str, value)
                    if isinstance(value, list)
                    else str(value).replace(",", " ").split()
                ),
            ]
    try:
        status = run_command(words)
    except SystemExit:
        raise InputError(
            _CONFIG, f"gives options that are not valid: {' '.join(words[3:])}."
        ) from None
    if status == 0:
        _REPORT.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(OutputFolder(_RESULTS).report_path(name), _REPORT / "index.html")
        messages.insert(
            0, {"type": "success", "msg": f"Measured {name}. Open the report to check it."}
        )
    return status


def _read_config() -> dict[str, Any]:
    config = read_typed_json(_CONFIG)
    if not isinstance(config, dict) or not isinstance(config.get("freesurfer"), str):
        raise InputError(_CONFIG, 'needs "freesurfer": the path of one FreeSurfer subject folder.')
    return config


def _subject_folder(config: dict[str, Any]) -> Path:
    given = Path(config["freesurfer"].strip())
    for folder in (given, given / "output"):
        if is_freesurfer_subject(folder):
            return folder
    raise InputError(given, f"is no FreeSurfer subject folder. Check freesurfer in {_CONFIG}.")


def _scan_name(config: dict[str, Any]) -> ScanName:
    match config:
        case {"_inputs": [{"meta": {"subject": subject, **meta}}, *_]}:
            session = str(meta.get("session") or "").removeprefix("ses-")
            return ScanName(
                as_label(str(subject).removeprefix("sub-")), session and session_label(session)
            )
    return ScanName("01")


if __name__ == "__main__":
    raise SystemExit(main())
