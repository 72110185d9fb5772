"""What a column's name says about its role."""

import re
from functools import lru_cache

from fitcap.reading.cells.text import fold

_LONGEST_NAME = 300
_DEGREES = re.compile(
    r"^[Tt] ?°|^[^\d]*[(\[]° ?[CF]"
)  # T° 600 and Bath (°C), but no strain at 37 °C


def _set(words: str) -> frozenset[str]:
    return frozenset(map(fold, words.split()))


_DATE = _set("date dates datetime timestamp datum fecha дата 日付 日期")
_YEAR = _set(
    "year years yr jahr année año anno ano jaar rok år vuosi év год "
    "年 西暦 西暦年 年次 年份 年度 연도"
)
_TIME = (
    _DATE
    | _YEAR
    | _set(
        "time times t period season generation generations gen quarter month months week weeks "
        "day days hour hours hr hrs h minute minutes seconds zeit tag monat temps jour mois "
        "tiempo tempo día periodo tijd tid время 時間 时间"
    )
)
_TIME_FILLER = _set("of the ref reference obs observation survey sample sampling census elapsed in")
_POPULATION = _set(
    "population populations pop popn abundance count counts individuals inhabitants persons "
    "people bevölkerung einwohner población população popolazione habitants habitantes "
    "bevolking население 人口 総人口 人口総数 总人口 인구"
)
_POPULATION_FILLER = _set(
    "total size number of in estimate estimated est observed resident mid midyear year "
    "thousand thousands million millions billion billions residente estimada"
)
_VALUE = _set("value values wert valeur valor valore y")
_UNCERTAINTY = _set(
    "se sd sem std stdev stderr sigma err error errors deviation variance uncertainty cv ci "
    "lower upper lcl ucl"
)
_CODE = _set("id code codes cod código codice kod kode iso iso2 iso3 m49 fips")
_ROW_NUMBER = _set("index unnamed row no nr obs rownames x")
_SUBJECT = _set(
    "country countries nation entity area region state province county city location geo place "
    "site station island lake colony plot species taxon strain population sex treatment "
    "indicator series item element variable zone district"
)
_REPLICATE = _set("replicate replicates replication rep repl repeat")
_REMARK = _set("flag flags note notes footnote footnotes comment comments remark remarks 注 備考")
_CONDITION = _set(
    "temp temperature temperatur temperatura celsius ph humidity pressure cycle cycles lat "
    "latitude lon long lng longitude elevation altitude wavelength"
)
_DERIVED = _set(
    "growth change rate share percent percentage per ratio catch catches harvest landings effort "
    "removals cull births deaths rain rainfall precipitation snow food projection projections"
)
_ABUNDANCE = _POPULATION | _set("n od od600 biomass cells cfu density number mean cases")
_SUMMARY = _set("total totals sum subtotal mean average median min max summe gesamt insgesamt")


def words(name: str) -> list[str]:
    """The words of a name such as ``PopTotal`` or ``time_h``, without a unit in brackets."""
    bare = re.sub(r"[(\[].*?[)\]]", " ", name[:_LONGEST_NAME]).strip() or name
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", bare)
    return re.findall(r"[^\W_]+", fold(spaced))


@lru_cache(maxsize=1 << 12)
def is_time_name(name: str) -> bool:
    """Whether a name speaks of time and of nothing else, as ``Year`` and ``time_h`` do."""
    return _only(name, _TIME, _TIME_FILLER | {"s", "d", "min"})


def mentions_time(name: str) -> bool:
    """Whether any word of a name is about time."""
    return _mentions(name, _TIME)


def mentions_date(name: str) -> bool:
    """Whether a name promises calendar dates."""
    return _mentions(name, _DATE)


def is_year_name(name: str) -> bool:
    """Whether a name says that a column holds calendar years."""
    return _only(name, _YEAR, _TIME_FILLER)


def is_population_name(name: str) -> bool:
    """Whether a name means the size of a population, unlike ``population growth``."""
    return _only(name, _POPULATION, _POPULATION_FILLER) and not re.search(r"%|\bper\b", name)


def is_rate_name(name: str) -> bool:
    """Whether a name that mentions time means an amount, as ``births per year`` does."""
    return _mentions(name, _POPULATION | {"per", "rate"}) or "/" in name


def mentions_abundance(name: str) -> bool:
    """Whether any word of a name is about how many or how much there is."""
    return _mentions(name, _ABUNDANCE)


def is_derived_name(name: str) -> bool:
    """Whether a name means an error, a rate, or something that acts on a population."""
    return _mentions(name, _DERIVED | _UNCERTAINTY | _CONDITION) or "%" in name


def is_condition_name(name: str) -> bool:
    """Whether a name means a circumstance of the observations, such as their temperature."""
    # Long Island is a place, and Temp. 600 a plate reader's thermometer.
    spoken = [word for word in words(name.replace("pH", "ph")) if not word.isdecimal()]
    return _DEGREES.search(name) is not None or _only(
        " ".join(spoken), _CONDITION, _set("nr no c air water mean")
    )


def is_value_name(name: str) -> bool:
    """Whether a name marks the one column of observations in a long table."""
    return _only(name, _VALUE, _set("obs observation data"))


def is_uncertainty_name(name: str) -> bool:
    """Whether a name means the error of another column."""
    return _mentions(name, _UNCERTAINTY)


def is_code_name(name: str) -> bool:
    """Whether a name says that a column's numbers are identifiers, not amounts."""
    return _mentions(name, _CODE) or name.endswith(("コード", "代码")) or is_replicate_name(name)


def is_row_number_name(name: str) -> bool:
    """Whether a name is one that programs give to an exported index."""
    return _only(name, _ROW_NUMBER, frozenset("0"))


def is_subject_name(name: str) -> bool:
    """Whether a name says that different labels under it are different populations."""
    return _only(name, _SUBJECT, _CODE | _set("name ref or")) or words(name)[-1:] == ["id"]


def is_replicate_name(name: str) -> bool:
    """Whether a name says that a column numbers the replicates of one experiment."""
    return _only(name, _REPLICATE, _CODE | _set("no number biological technical"))


def is_remark_name(name: str) -> bool:
    """Whether a column comments on observations, and so never tells series apart."""
    return _mentions(name, _REMARK)


def is_summary(cell: str) -> bool:
    """Whether a cell opens a row of totals."""
    return not _SUMMARY.isdisjoint(words(cell)[:2])


def _mentions(name: str, vocabulary: frozenset[str]) -> bool:
    return not vocabulary.isdisjoint(words(name))


def _only(name: str, vocabulary: frozenset[str], filler: frozenset[str]) -> bool:
    return _mentions(name, vocabulary) and set(words(name)) <= vocabulary | filler
