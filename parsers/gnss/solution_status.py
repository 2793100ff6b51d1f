"""Receivers' words for the kind of solution, in the languages that controllers speak."""

from functools import lru_cache

_WORDS = {
    "fixed": "fixed fix fijo fija fixe fixé fixée fixo fixa fisso fissa fest fixiert vast sabit "
    "fiksno fixní fixat stałe фикс фиксировано фиксированное фиксированный фікс фіксовано "
    "фіксоване фіксований фіксована 固定 固定解",
    "float": "float floating flotante flottant flottante flutuante flotant gleitend kayan "
    "pływające плав плавающее плавающий плаваюче плаваючий плаваюча 浮动 浮点解",
    "dgps": "dgps dgnss diff differential sbas waas egnos дифференциальное диференційне",
    "single": "single autonomous auto autonomo autónomo autônomo autonome autonom standalone "
    "автономное автономный автономне автономний 单点解",
    "": "unknown n/a na",
}
_STATUS = {word: status for status, words in _WORDS.items() for word in words.split()}
RTKLIB_STATUSES = {1: "fixed", 2: "float", 3: "dgps", 4: "dgps", 5: "single", 6: "ppp"}


@lru_cache(maxsize=256)
def solution_status(word: str) -> str:
    """ "fixed", "float", "dgps", "single", "" for none, or an unfamiliar word as it stands.

    >>> [solution_status(word) for word in ("FIXED+", "RTK Float", "FIJO", "PPP")]
    ['fixed', 'float', 'fixed', 'ppp']
    """
    plain = word.strip().casefold()
    core = plain.removeprefix("network").removeprefix("rtk").removesuffix("rtk").strip(" +_-.*")
    return _STATUS.get(core, plain)


def is_status_word(word: str) -> bool:
    return solution_status(word) in ("fixed", "float", "dgps", "single")
