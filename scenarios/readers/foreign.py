"""Files that are recognised and cannot be used: what each is, and what to do."""

import io
import re
import zipfile
from contextlib import suppress

from machines.errors import InputError
from scenarios.readers.source import ZIP

_SIGNS = {
    b"MATLAB ": "a MATLAB .mat file. Save the matrix with writematrix, or give read_instance what loadmat reads",
    b"\x89HDF": "an HDF5 file. Load the matrix with h5py or pandas, and pass it to read_instance",
    b"ARROW1": "an Arrow (Feather) file. Save the table as Parquet, or give read_instance a DataFrame of it",
    b"SQLite format 3": "an SQLite database. Export the table as CSV; for a study's results, use coordsim report DIR",
    b"\x80\x04\x95": "a Python pickle, which could run code and is never opened. Save the table as CSV or .npy",
    b"\x80\x05\x95": "a Python pickle, which could run code and is never opened. Save the table as CSV or .npy",
    b"BZh91AY": "packed with bzip2. Unpack it first; only gzip is read as it is",
    b"\xfd7zXZ": "packed with xz. Unpack it first; only gzip is read as it is",
    b"%PDF-": "a PDF document. Copy its table into a spreadsheet or a CSV file",
}
_AS_CSV = "Write a CSV file with a row for each job and the columns job, submit and runtime"
_LOGS = {
    rb"\d\d/\d\d/\d{4} \d\d:\d\d:\d\d;[A-Z];": (
        "a PBS or Torque accounting log. Convert it with (echo job,submit,runtime; sed -nE "
        r"'s/.*;E;([^;]*);.*qtime=([0-9]+).*used.walltime=([0-9:]+).*/\1,\2,\3/p' FILE) > jobs.csv"
    ),
    rb'"JOB_(FINISH|NEW)" ': f"an LSF accounting log. {_AS_CSV}",
    rb"={20,}\s+qname |([^:\n]*:){8}\d{10,13}:\d+:\d+:": f"a Grid Engine accounting log. {_AS_CSV}",
    rb"JobId=\d+ ": "a list of Slurm's job records. Ask for sacct -P -o JobID,Submit,Elapsed,State",
    rb"\d{3} \(\d+\.\d+\.\d+\) |([A-Z]\w+ = .*\n){8}": f"an HTCondor log. {_AS_CSV}",
}
SACCT_JSON = "it is what sacct --json writes. Ask for sacct -P -o JobID,Submit,Elapsed,State"
JSON_LINES = "If it has a record on each line, convert it with pandas.read_json(FILE, lines=True).to_csv('jobs.csv')"
NESTED = "its records stand under {0!r}. Convert it with pandas.json_normalize(data[{0!r}]).to_csv('jobs.csv')"
BATSIM = (
    "it is a Batsim workload, whose jobs get their times from profiles and a platform. Write a CSV file with each "
    "job's id, subtime and run time, and read that as a job list: "
    "--time-column NAME --arrival-column subtime --machines N"
)


def refuse_foreign(data: bytes) -> None:
    for sign, what in _SIGNS.items():
        if data.startswith(sign):
            raise InputError(f"it is {what}")
    for pattern, what in _LOGS.items():
        if re.match(rb"(#.*\n)*+(?:" + pattern + rb")", data[:4096]):
            raise InputError(f"it is {what}")
    names = []
    with suppress(zipfile.BadZipFile, NotImplementedError, ValueError):
        names = zipfile.ZipFile(io.BytesIO(data)).namelist() if data.startswith(ZIP) else []
    if names and not any(name.startswith("xl/") or name in ("content.xml", "[Content_Types].xml") for name in names):
        raise InputError("it is a zip archive. Unpack it, and give the table that is in it")
