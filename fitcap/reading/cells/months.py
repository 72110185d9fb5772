"""The names of the months in the main European languages."""

from functools import lru_cache

from fitcap.reading.cells.text import fold

_ENGLISH = "january february march april may june july august september october november december"
# A slash parts the forms of one name, such as the one that follows a day.
_OTHERS = {
    "Czech": "leden/ledna únor/února březen/března duben/dubna květen/května červen/června "
    "červenec/července srpen/srpna září říjen/října listopadu prosinec/prosince",
    "Dutch": "januari februari maart/mrt april mei juni juli augustus september oktober "
    "november december",
    "Finnish": "tammikuuta helmikuuta maaliskuuta huhtikuuta toukokuuta kesäkuuta heinäkuuta "
    "elokuuta syyskuuta lokakuuta marraskuuta joulukuuta",
    "French": "janvier février mars avril mai juin juillet août septembre octobre novembre "
    "décembre",
    "German": "januar/jänner februar/feber märz/maerz/mrz april mai juni juli august september "
    "oktober november dezember",
    "Greek": "ιανουάριος/ιανουαρίου φεβρουάριος/φεβρουαρίου μάρτιος/μαρτίου απρίλιος/απριλίου "
    "μάιος/μαΐου ιούνιος/ιουνίου ιούλιος/ιουλίου αύγουστος/αυγούστου σεπτέμβριος/σεπτεμβρίου "
    "οκτώβριος/οκτωβρίου νοέμβριος/νοεμβρίου δεκέμβριος/δεκεμβρίου",
    "Hungarian": "január február március április május június július augusztus szeptember "
    "október november december",
    "Italian": "gennaio febbraio marzo aprile maggio giugno luglio agosto settembre ottobre "
    "novembre dicembre",
    "Polish": "styczeń/stycznia luty/lutego marzec/marca kwiecień/kwietnia maja czerwiec/czerwca "
    "lipiec/lipca sierpień/sierpnia wrzesień/września października listopada grudzień/grudnia",
    "Portuguese": "janeiro fevereiro março abril maio junho julho agosto setembro outubro "
    "novembro dezembro",
    "Romanian": "ianuarie februarie martie aprilie mai iunie iulie august septembrie octombrie "
    "noiembrie decembrie",
    "Russian": "январь/января февраль/февраля марта апрель/апреля май/мая июнь/июня июль/июля "
    "августа сентябрь/сентября октябрь/октября ноябрь/ноября декабрь/декабря",
    "Scandinavian": "januar februar marts april maj juni juli augusti september oktober "
    "november desember",
    "Spanish": "enero febrero marzo abril mayo junio julio agosto septiembre/setiembre octubre "
    "noviembre diciembre",
}


def _numbered(*languages: str) -> dict[str, int]:
    return {
        fold(name): number
        for language in languages
        for number, forms in enumerate(language.split(), 1)
        for name in forms.split("/")
    }


_ENGLISH_NUMBERS = _numbered(_ENGLISH)
_OTHER_NUMBERS = _numbered(*_OTHERS.values())


@lru_cache(maxsize=1 << 10)
def month_number(word: str, *, english: bool = False) -> int | None:
    """The month that a word names or abbreviates, in any language unless it must be `english`."""
    start = fold(word)
    for numbers in [_ENGLISH_NUMBERS] if english else [_ENGLISH_NUMBERS, _OTHER_NUMBERS]:
        if start in numbers:
            return numbers[start]
        if len(found := {n for name, n in numbers.items() if name.startswith(start)}) == 1:
            return found.pop()
    return None
