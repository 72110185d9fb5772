"""What a column's name says about its role."""

import re
from functools import lru_cache
from itertools import dropwhile

from fitcap.reading.cells.text import fold

_LONGEST_NAME = 300
_DEGREES = re.compile(
    r"^[Tt] ?°|^[^\d]*[(\[]° ?[CF]"
)  # T° 600 and Bath (°C), but no strain at 37 °C
_NO_BRACKETS = str.maketrans("()[]", "    ")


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
#: These mean a time only if nothing else does: h is a height too, and T a temperature.
_DOUBTFUL_TIMES = {"h", "H", "T", "HR"}
_MOMENT = _set("time times t period")
_TIME_UNITS = (_TIME - _MOMENT - _DATE - {"h"}) | _set(
    "min mins sec secs second wk wks yrs age elapsed doy dpi tage stunden jours heures días horas"
)
_BRACKETED_UNIT = re.compile(r"[(\[] ?(\w+)\.? ?[)\]]")
_COUNTER = _set("cycle cycles read reading sample measurement point index no nr number")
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
_TEMPERATURE = _set("temp temperature temperatur temperatura celsius")
_CONDITION = _TEMPERATURE | _set(
    "ph humidity pressure cycle cycles lat "
    "latitude lon long lng longitude elevation altitude wavelength"
)
_DERIVED = _set(
    "growth change rate share percent percentage per ratio catch catches harvest landings effort "
    "removals cull births deaths rain rainfall precipitation snow food projection projections"
)
_RATE = _set("rate rates mortality fertility cbr cdr tfr")
_CHANGE = _set("growth change increase")
_CHANGE_FILLER = _POPULATION | _set("annual natural net percent pct relative specific of in")
_PER = (_TIME_UNITS - {"age"}) | _set("thousand cent capita head") | {"1000"}
_TURBIDITY = re.compile(r"od\d*|absorbance|turbidity")
_ABUNDANCE = _POPULATION | _set("n biomass cells cfu density number many mean cases")
_SIZE = _set("weight mass length height size volume diameter cover")
#: The words that names in capitals run together, as in POPESTIMATE.
_STEMS = _POPULATION | _POPULATION_FILLER | _DERIVED | _TEMPERATURE | _set("birth death air water")
_SUMMARY = _set("total totals sum subtotal mean average median min max summe gesamt insgesamt")


def words(name: str) -> list[str]:
    """The words of a name such as ``PopTotal`` or ``time_h``, without a unit in brackets."""
    return [part for word in _as_written(name) for part in _unglued(word)]


def is_run_together(name: str) -> bool:
    """Whether its words had to be guessed at."""
    return words(name) != _as_written(name)


def _as_written(name: str) -> list[str]:
    bare = re.sub(r"[(\[].*?[)\]]", " ", name[:_LONGEST_NAME]).strip() or name
    return re.findall(r"[^\W_]+", fold(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", bare)))


@lru_cache(maxsize=1 << 12)
def _unglued(word: str) -> tuple[str, ...]:
    halves = ((word[:k], word[k:]) for k in range(3, len(word) - 2))
    return next((pair for pair in halves if {*pair} <= _STEMS - _YEAR), (word,))


@lru_cache(maxsize=1 << 12)
def is_time_name(name: str) -> bool:
    """Whether a name speaks of time and of nothing else, as ``Year`` and ``time_h`` do."""
    return _only(name, _TIME, _TIME_FILLER | {"s", "d", "min"})


def mentions_time(name: str) -> bool:
    """Whether any word of a name is about time."""
    return _mentions(name, _TIME)


def is_doubtful_time_name(name: str) -> bool:
    """Whether a name for a time is as often that of something else."""
    return name in _DOUBTFUL_TIMES


def has_time_unit(name: str) -> bool:
    """Whether a name says what a time is counted in, as ``days.since.hatching`` does."""
    return has_bracketed_time_unit(name) or _mentions(name, _TIME_UNITS)


def has_bracketed_time_unit(name: str) -> bool:
    """Whether a name has a unit of time in brackets."""
    units = map(fold, _BRACKETED_UNIT.findall(name[:_LONGEST_NAME]))
    return not (_TIME_UNITS | {"s", "h", "d"}).isdisjoint(units)


def is_amount_in_time(name: str) -> bool:
    """Whether a name that mentions time means an amount: ``births per year``, ``rain days``."""
    amounts = _POPULATION | _RATE | _TEMPERATURE | _set("per by effort rain snow frost sunshine")
    return _mentions(name, amounts) or "/" in name or is_turbidity_name(name)


def is_clock_name(name: str) -> bool:
    """Whether a label beyond doubt means a series of times, as ``Time [s]`` does."""
    has_unit = has_bracketed_time_unit(name) and not is_amount_in_time(name)
    return has_unit or (is_time_name(name) and not is_doubtful_time_name(name))


def is_counter_name(name: str) -> bool:
    """Whether a name says that a row or a column numbers the readings."""
    return _only(name, _COUNTER, frozenset())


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
    """Whether a name means how fast something happens, unlike a density such as cells per ml."""
    spoken = words(name.replace("/", " per ").translate(_NO_BRACKETS))
    divisors = [*dropwhile(lambda word: word not in ("per", "by"), spoken)][1:3]
    is_per = not _PER.isdisjoint(divisors)
    return is_per or _mentions(name, _RATE) or _only(name, _CHANGE, _CHANGE_FILLER)


def is_turbidity_name(name: str) -> bool:
    """Whether a name means the optical density of a culture."""
    return any(map(_TURBIDITY.fullmatch, words(name)))


def is_blank_name(name: str) -> bool:
    """Whether a name means a reading of the medium alone."""
    return _mentions(name, _set("blank background medium"))


def mentions_abundance(name: str) -> bool:
    """Whether any word of a name is about how many or how much there is."""
    return _mentions(name, _ABUNDANCE) or is_turbidity_name(name)


def is_amount_name(name: str) -> bool:
    """Whether a name means how many there are, or how large something is."""
    return mentions_abundance(name) or _mentions(name, _SIZE)


def cannot_be_population(name: str) -> bool:
    """Whether a column's name means a rate, a clock or a temperature."""
    # Beside "OD" or "count", a time or a temperature only says which culture or which census.
    spoken = " ".join(word.rstrip("0123456789") for word in words(name) if word != "mean")
    is_setting = is_time_name(name) or has_time_unit(name) or _mentions(name, _MOMENT - {"t"})
    is_setting = is_setting or _mentions(spoken, _TEMPERATURE)
    is_setting = is_setting and not mentions_abundance(spoken) and not is_doubtful_time_name(name)
    return is_setting or is_rate_name(name) or is_condition_name(name)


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


def is_well_name(name: str) -> bool:
    """Whether a name says that a column lists the wells of a plate."""
    return _only(name, _set("well"), _set("name position"))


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
