"""Optional files, fetched from where their authors published them."""

import hashlib
import os
from collections.abc import Mapping
from pathlib import Path

from mselib.checks import InputError
from mselib.progress import progress

ORIGIN = "https://raw.githubusercontent.com/iotcwpm/SKJ/45c8ea8a9c4a3e6fc5b06ee3b9852ec69fa7391d"
CHECKSUMS = {
    "parameters/input/catches.tsv": "0081debf74b374e1fad8422db3554b604bc314113554b2f9f3c971c1f1244464",
    "data/input/m_pl_cpue.tsv": "df612b5ab1400134eed0749b30bcdaafc1c8e3a26e10c3756d6ba74ab5e8f413",
    "data/input/w_ps_cpue.tsv": "d22130d9d8e5feeba41c45fcd2f9560663c05b775054039ed68eccf90c146257",
    "data/input/z_ests.tsv": "b3e7621f56a39a97e9048dfad684fef051f5e49e0fbc49ba356406c43d8f2e49",
    "data/input/size_freqs.tsv": "3b8b0f53a984d54ec820cdda45eba190b041eb40c7fc31c9080f293e2fde9274",
}
ALBACORE_ORIGIN = (
    "https://raw.githubusercontent.com/Blue-Matter/iccatSALB/52612570df7fcf6fb015acad952724450aee6709"
    "/data-raw/assessment"
)
ALBACORE_CHECKSUMS = {
    "G_25-M_25/Report.sso": "77f531594cc97463526c9f7a07bf536c422661236e9364fed98c63715c23d90a",
    "G_25-M_75/Report.sso": "7de8ba8d7d66cb3f3746e1beb6624465bce7e67b7f5fd44ca743510073f13453",
    "G_75-M_25/Report.sso": "649c772c83be872714d96f8726288eff653354c6fd624b36d78e5918959af896",
    "G_75-M_75/Report.sso": "af2c7515e0897c5a5738481d6ba79afa42dd30aac7fc8b670ca45e2f994ff701",
}
ALBACORE_FOLDER = "ss3_grid"
_TIMEOUT = 30  # seconds of silence


def data_folder() -> Path:
    """Where the files belong: $MSELIB_DATA, or the user's cache."""
    import pooch

    return Path(os.environ.get("MSELIB_DATA") or pooch.os_cache("mselib")).expanduser()


def detailed_folder() -> Path | None:
    """The folder (or its subfolder `skipjack`) that holds every file intact, if there is one."""
    for folder in (data_folder(), data_folder() / "skipjack"):
        if all(_intact(folder / Path(path).name, checksum) for path, checksum in CHECKSUMS.items()):
            return folder
    return None


def albacore_folder() -> Path | None:
    """The folder that holds every run of the albacore grid intact, if there is one."""
    folder = data_folder() / ALBACORE_FOLDER
    intact = all(_intact(folder / path, checksum) for path, checksum in ALBACORE_CHECKSUMS.items())
    return folder if intact else None


def fetch(
    folder: Path, origin: str = ORIGIN, checksums: Mapping[str, str] = CHECKSUMS, *, subfolders: bool = False
) -> None:
    """Download the files that `folder` lacks. A file appears only once it is whole and its checksum right.

    With `subfolders`, the files keep those of their origin.
    """
    import pooch

    pooch.get_logger().setLevel("ERROR")
    with progress("Downloading", len(checksums)) as done:
        for path, checksum in checksums.items():
            url = f"{origin}/{path}"
            target = folder / (path if subfolders else Path(path).name)
            if target.exists() and not _intact(target, checksum):
                raise InputError(f"{target} is not the published file. Move or delete it, and fetch again.")
            try:
                downloader = pooch.HTTPDownloader(timeout=_TIMEOUT)
                pooch.retrieve(url, f"sha256:{checksum}", target.name, target.parent, downloader=downloader)
            except OSError as error:
                raise InputError(
                    f"Could not download {url} to {folder} ({_cause(error)}). "
                    "Check the connection and the folder, and try again. The built-in data work meanwhile."
                ) from error
            except ValueError as error:
                raise InputError(f"{url} arrived with the wrong checksum, so it was not kept") from error
            done(1)


def _cause(error: OSError) -> str:
    if (response := getattr(error, "response", None)) is not None:
        return f"the server answered {response.status_code}"
    known = {
        "ChunkedEncodingError": "the transfer broke off",
        "ConnectionError": "no connection",
        "ConnectTimeout": "no answer",
        "ReadTimeout": "no answer",
    }
    return known.get(type(error).__name__) or error.strerror or type(error).__name__


def _intact(path: Path, checksum: str) -> bool:
    return path.is_file() and hashlib.sha256(path.read_bytes()).hexdigest() == checksum
