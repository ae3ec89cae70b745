"""What the headings and the titles of a table of swaptions mean."""

import re
from functools import lru_cache
from typing import NamedTuple

from pricing.core.periods import as_label, years
from pricing.market.reading.cells import UNIT_WORDS, Cell, Row, split_unit, unit_named

KNOWN_HEADINGS = (
    "A cube has the columns expiry (or option tenor, exp) and tenor (or swap tenor, tail), or one "
    "column of 1Yx10Y; forward unless curves give it; and then strike and vol, or a column for "
    "each offset from the money. A matrix has expiries down its side and tenors across its top."
)
_IN_YEARS = r"( ?(in )?(y|yrs|years))?"
_IN_OTHERS = r" ?(in )?(m|months?|w|weeks?|d|days?)"
_VOL = r"(implied ?)?(vol|vols|volatility|volatilities)"
# A second column of one of these roles is refused.
_PLAIN = {
    "expiry": rf"(option ?)?(expiry|expiration|expiries|exp){_IN_YEARS}|option ?(tenor|term)",
    "tenor": rf"((swap|underlying) ?)?(tenors?|tail){_IN_YEARS}|(swap|underlying) ?term{_IN_YEARS}",
    "forward": r"(atm ?)?(forward|fwd)( ?(swap ?)?rate)?|atm ?(strike|rate)|swap ?rate",
    "strike": r"strike( ?rate)?|k",
    "offset": r"(strike ?)?(offset|spread)|relative ?strike",
    "normal_vols": rf"(implied ?)?(normal|bachelier|n)? ?{_VOL}",
}
# These fill a role that no column has yet, in this order.
_FALLBACKS = (
    ("expiry", rf"(option ?)?(expiry|expiration|exp|exercise)({_IN_OTHERS}| ?date)?"),
    ("expiry", rf"option ?(maturity|tenor|term|length)({_IN_YEARS}|{_IN_OTHERS})"),
    ("tenor", rf"((swap|underlying) ?)?(tenor|tail){_IN_OTHERS}|underlying( ?swap)?|swap"),
    ("tenor", rf"(swap|underlying) ?(term|length|maturity)({_IN_YEARS}|{_IN_OTHERS})"),
    ("expiry", rf"(term|maturity|option)({_IN_YEARS}|{_IN_OTHERS})"),
    ("tenor", rf"term({_IN_YEARS}|{_IN_OTHERS})"),
    ("tenor", rf"maturity({_IN_YEARS}|{_IN_OTHERS})"),
    ("expiry", r"swaptions?|instrument|structure|node|(option|term|exp\w*) ?(x|into|[/\\]) ?\w*"),
    ("offset", r"moneyness|(offset|spread) (from|to|over) atm"),
    ("black_vols", rf"(implied ?)?(shifted ?)?(black|log ?normal|ln|sln)( ?{_VOL})?"),
    ("prices", r"((forward|fwd|spot|payer|receiver|straddle|otm) )*(prices?|premiums?|premia)"),
    ("shift", r"((black|log ?normal) ?)?(shift|displacement)"),
    ("annuity", r"annuity"),
    ("option_type", r"(option ?)?type|pay(er)? ?/? ?rec(eiver?)?|call ?/? ?put|put ?/? ?call"),
    ("notional", r"notional|nominal"),
)
_QUOTE_WORDS = re.compile(
    r"\b(implied|normal|shifted|black|lognormal|vol|vols|volatility|premium|price|straddle|payer"
    r"|receiver|call|put|quote)\b"
)
_QUOTE_UNIT = re.compile(
    rf"\b(vols?|volatility|premium|price|quote) ?[(\[]?(?:in )?({UNIT_WORDS})(?![a-z])"
)
_SIZE = r"[\d.,]*\d[.,]?(?:e[+-]?\d+)?"
_PLACE = re.compile(rf"(?:(atmf?)|(strike|k) ?=?)? ?([+-]? ?{_SIZE})?")
_AMOUNT = rf"{_SIZE} ?(?:{UNIT_WORDS})?"
_SHIFT = re.compile(rf"shift(?:ed)?(?: by| of)?[ :=(]*({_AMOUNT})|({_AMOUNT}) shift(?:ed)?")
# With a unit, or else at the end of its phrase: ATM - 6M Euribor and ATM - 31 Mar name no offset.
_MEASURE = rf"(?:{_SIZE} ?(?:bps?\b|%)|(?:\d{{1,3}}|0?[.,]\d+)(?= *(?:[;)]|, |$)))"
_TITLED_PLACES = (
    rf"\batmf? ?\(?[+-] ?{_MEASURE}",
    rf"\b(?:offset|strike|k)[ :=]*[+-]?{_MEASURE}",
    rf"(?<![\w.,-])[+-]?{_MEASURE}(?= strike)",
    rf"(?<![\w.,(-])[+-]{_MEASURE}",
    r"^\d{1,3} ?(?:bps?)?$",
)
_OF_QUOTES = r"\b(vols?|volatilit\w+|premi\w+|prices?|skews?|spreads?|straddles?)\b"
_OF_SPREADS = r"vol\w* spreads?|spreads? (to|from) (the )?atm|(over|minus) (the )?atm"
DAILY = r"(bps?|%) ?(/|per|a) ?day|\b(bps?|vols?) \(?daily|\bdaily (bps?|normal|basis)"
_FACTS = {
    "forward": r"\b(forwards?|fwds?|atm (strikes?|rates?)|swap rates?)\b",
    "shift": r"\bshifts?\b",
    "annuity": r"\bannuit(y|ies)\b",
}
_SIDES = {"call": "payer", "put": "receiver", "out of the money": "otm", "out-of-the-money": "otm"}
_PAIR = re.compile(r"(.+?) ?(?:x|\u00d7|\*|/|_|-|into) ?(\d[^-]*)|(\d+ ?[dwmy]) ?(\d+ ?[dwmy])")


def name_of(heading: Cell) -> str:
    return split_unit(heading.text)[0].replace("-", " ")


@lru_cache(1024)
def _roles(name: str) -> tuple[str | None, tuple[int, ...]]:
    plain = next((role for role, form in _PLAIN.items() if re.fullmatch(form, name)), None)
    return plain, tuple(n for n, (_, form) in enumerate(_FALLBACKS) if re.fullmatch(form, name))


def columns_of(header: Row, strictly: bool = False) -> dict[str, Cell]:
    """The headings by role. `strictly`, one that repeats another is refused."""
    worded = [(cell, *_roles(name_of(cell))) for cell in header if cell.text[:1].isalpha()]
    columns: dict[str, Cell] = {}
    for heading, role, _ in worded:
        if role and columns.setdefault(role, heading) is not heading and strictly:
            message = f"{heading.shown} repeats column {columns[role].column}, the {role}."
            raise heading.refuse(f"{message.replace('normal_vols', 'vol')} Keep one.")
    offers = sorted((n, cell.column, cell) for cell, role, own in worded if not role for n in own)
    for number, _, heading in offers:
        if heading not in columns.values():
            columns.setdefault(_FALLBACKS[number][0], heading)
    return columns


def period_suffix(heading: str) -> str:
    """M under Expiry (months), and so on. A bare number is years."""
    found = re.search(r" (m|months?|w|weeks?|d|days?)$", split_unit(heading)[0])
    return found[1][0].upper() if found else ""


class PlaceText(NamedTuple):
    """A heading or a cell such as ATM, ATM-50bp, +25 or 2.5%."""

    number: str
    unit: str | None
    says: str | None  # "offsets" or "strikes", where the text itself leaves no doubt
    is_receiver: bool


def place_text(text: str) -> PlaceText | None:
    name, unit = split_unit(text)
    if unit and quote_unit(text):
        unit = split_unit(_QUOTE_UNIT.sub("", text.lower()))[1]
    is_receiver = re.search(r"\b(receiver|put)s?\b", name)
    name = " ".join(_QUOTE_WORDS.sub("", name).split())
    if not (found := _PLACE.fullmatch(name)) or not (found[1] or found[3]):
        return None
    says = "offsets" if found[1] else "strikes" if found[2] else None
    return PlaceText(found[3] or "0", unit, says, bool(is_receiver))


def quote_unit(heading: str) -> str | None:
    """That of the quotes below a heading such as ATM-50 vol (%), which is not the offset's."""
    found = _QUOTE_UNIT.search(heading[:200].lower())
    return unit_named(found[2]) if found else None


def is_label(cell: Cell) -> bool:
    return cell.text[:1].isdigit() and bool(as_label(cell.text) and years(cell.text))


def split_pair(text: str) -> tuple[str, str] | None:
    """The expiry and the tenor in 1Yx10Y or 1y10y."""
    if not (found := _PAIR.fullmatch(text[:60].lower())):
        return None
    expiry, tenor = found[1] or found[3], found[2] or found[4]
    return (expiry, tenor) if years(tenor) and years(expiry) else None


class Titles(NamedTuple):
    """What the words above a table say of it."""

    kind: str | None = None
    option_type: str | None = None
    premiums: str | None = None  # "forward" or "spot"
    quote_unit: str | None = None
    shift: str | None = None
    place_unit: str | None = None
    headings: str | None = None  # "offsets" or "strikes"
    # The rest are of one table alone, and the next does not inherit them.
    are_spreads: bool = False
    is_daily: bool = False
    place: str | None = None
    fact: str | None = None  # a table of forwards, shifts or annuities
    fact_unit: str | None = None

    def after(self, earlier: "Titles") -> "Titles":
        shared = self._fields[: self._fields.index("are_spreads")]
        return self._replace(**{n: getattr(self, n) or getattr(earlier, n) for n in shared})


def titles_of(lines: list[str]) -> Titles:
    """The last line is the nearest to the table, and says what it holds if any does."""
    lines = [line[:300].lower().replace("_", " ") for line in lines if line]
    text = " ; ".join(lines)
    shift = _SHIFT.search(text)
    headings = "offsets" if re.search(r"offset|relative|moneyness", text) else None
    found = Titles(
        kind_named(text), side_named(text), _premiums(text), unit_after(_OF_QUOTES, text),
        shift and (shift[1] or shift[2]), unit_after(r"\b(strike|offset)s?\b", text),
        "strikes" if re.search(r"(absolute|fixed) strike", text) else headings,
        bool(re.search(_OF_SPREADS, text)), bool(re.search(DAILY, text)),
    )  # fmt: skip
    for line in reversed([_SHIFT.sub(" ", line).strip() for line in lines]):
        facts = [fact for fact, form in _FACTS.items() if re.search(form, line)]
        if facts and not re.search(_OF_QUOTES, line):
            return found._replace(fact=facts[0], fact_unit=unit_after(_FACTS[facts[0]], line))
        line = re.sub(r"(?<=atm) plus ", "+", re.sub(r"(?<=atm) minus ", "-", line))
        if place := next(filter(None, (re.search(form, line) for form in _TITLED_PLACES)), None):
            is_strike = line[place.end() :].startswith(" strike")
            return found._replace(place="strike " * is_strike + place[0].replace("(", ""))
        if re.search(r"\batmf?\b|at.the.money", line):
            return found._replace(
                place="atm", quote_unit=found.quote_unit or unit_after("atm", line)
            )
    return found


def kind_named(text: str) -> str | None:
    if re.search(r"\bpremi(ums?|a)\b", text) and not re.search(r"\bvol", text):
        return "prices"
    if re.search(r"(?<!log )(?<!log-)\b(normal|bachelier)\b", text):
        return "normal_vols"
    return "black_vols" if re.search(r"\b(black|log.?normal)\b", text) else None


def side_named(text: str) -> str | None:
    """None if it names none, or several."""
    words = re.findall(r"\b(payer|receiver|straddle|otm|call|put|out.of.the.money)s?\b", text)
    sides = {_SIDES.get(word, word if len(word) < 9 else "otm") for word in words}
    return sides.pop() if len(sides) == 1 else None


def _premiums(text: str) -> str | None:
    found = re.search(r"\b(forward|fwd|spot|upfront)\b( \w+)? (premi|price)", text)
    return found and ("forward" if found[1][0] == "f" else "spot")


def unit_after(words: str, text: str) -> str | None:
    """As in "vols (bp)" and "vols in bp", but not in "vols at +50 bp" or "vols, strikes in %"."""
    between = r"(?:(?:(?!strike|offset|forward|shift)[a-z ,:])*?(?:[(\[]| in )|[,:]? )"
    found = re.search(rf"{words}{between}(?P<unit>{UNIT_WORDS})(?![a-z])", text)
    return unit_named(found["unit"]) if found else None
