"""What the headers of an asset register say about age, in several languages."""

import re

from wearsim.scenarios.tables import fold, units
from wearsim.scenarios.tables.glossary import in_english, says
from wearsim.scenarios.tables.layout import split_unit
from wearsim.scenarios.tables.names import header_words

# Patterns are for a header's letters alone, so that INSTALLDATE and Inbetriebnahmedatum fit as words do.
_AROUND = (
    "date|dat|dt|data|datum|fecha|year|yr|ano|anno|annee|jahr|jaar|rok|on|of|in|since|from|de|da|do|d|di|del|em|en"
    "|first|original|asset|equipment|unit|s"
)
_PUT_TO_WORK = (
    "inst|instal+(?:ed|ation|acao|acion|ado|ada|azione|atie|acji|e)?|commission(?:ed|ing)?|startup|inservice"
    "|(?:put|placed|entered)in(?:to)?service|inoperation|energi[sz](?:ed|ation|acao|acion)|buil[td]|vintage|laid"
    "|construct(?:ed|ion)|constru(?:cao|ccion|ido)|costruzione|budowy|comissionamento|implantacao|assentamento"
    "|(?:entrada|inicio)(?:em|en|de|da)?(?:operacao|operacion|servico|servicio)|puestaen(?:servicio|marcha)"
    "|miseen(?:service|route)|pose|messain(?:servizio|esercizio)|posa|inbetriebnahme|(?:ein)?bau|verlege|bouw|aanleg"
    "|putin(?:to)?operation|golive|erect(?:ed|ion)|inbetriebseit|inbdt|jahrgang|millesime|ativacao|ingebruikname"
)
_MADE_OR_BOUGHT = (
    "manufactur(?:e|ed|ing)|mfg|mfr|made|modelyear|purchased?|acqui(?:red|sition)|deliver(?:ed|y)|fabri(?:cacao|cacion"
    "|cation)|aquisicao|adquisicion|compra|achat|acquisto|fabbricazione|herstell(?:ung)?|anschaffung|kauf"
)
_INSTALLED, _ACQUIRED = (
    re.compile(f"(?:{_AROUND}){{0,3}}(?:{stems})(?:{_AROUND}){{0,3}}")
    for stems in (_PUT_TO_WORK, _MADE_OR_BOUGHT)
)
_AGE = {
    "age",
    "idade",
    "edad",
    "alter",
    "eta",
    "leeftijd",
    "wiek",
    "alder",
    "antiguedad",
    "anciennete",
    "anlagenalter",
    "old",
}
_SERVICE = {"service", "operation", "use", "uso", "servico", "servicio", "operacao", "operacion", "betrieb"}
_BESIDE_AGE = re.compile(
    "asset|equipment|unit|pipe|machine|ativo|equipamento|equipo|current|present|now|ac?tu[ae]l|time|ti?empo"
    "|in|of|d[aeo]|del|e[mn]|im"
)
_METER = re.compile(
    "odomet|mileage|meter reading|hour ?meter|horimetro|hodometro|[kq]u?ilometra|kilometerstand"
    "|betriebsstunden|(running|run|operating|engine|flight) (hours|hrs)|cycles|ciclos|operations"
)
_NO_READING = re.compile(r"\b(per|por|an+ual|year\w*|month\w*|daily|av\w+|max\w*|rated|design|last|next)\b")
_AGE_HINT = re.compile(r"\b(age|idade|edad|alter|instal\w*|built|commission\w*|since|old)\b")
_FAILURE_COST = re.compile("(failure|breakdown) cost|cost (of|per|por) (a |la )?(failure|breakdown)")
_RENEWED = "replaced|renewed|rebuilt|reconstruct|refurbished|last (replacement|renewal)"
_OTHER_NUMBER = re.compile(
    r"\b(id|no|nr|num|number|numero|code|codigo|cod|serial|tag|ref|[ofg]id|objectid|row|index|[xyz]|lat\w*|lon\w*"
    r"|easting|northing|elev\w*|depth|height|width|area|diam\w*|dia|dn|volt\w*|tensao|[km]?va?|[km]w|hp|power"
    r"|potencia|capacity|rating|pressure|flow|speed|weight|value|valor|price|preco|priority|prioridade|critical\w*"
    r"|condition|grade|score|risk|class|level|floor|zone|site|line|feeder|district|region|group|phases?|customers"
    r"|clientes|model|life|vida|warranty|interval|budget|next|due|planned|branch|usage|shape)\b"
)


def says_installed(header: str) -> bool:
    is_undone = says(header, r"\bdes?(commis|comis|instal|energi|constru)")
    return bool(_INSTALLED.fullmatch(_letters(header))) and not is_undone


def says_acquired(header: str) -> bool:
    """Made or bought, which may have been long before it was put to work."""
    return bool(_ACQUIRED.fullmatch(_letters(header)))


def says_date(header: str) -> bool:
    return bool(re.search("dat|dt|fecha|(ed|ado|nahme)$", _letters(header)))


def says_age(header: str) -> bool:
    """As 'Idade', 'Asset age' and 'Years in service' do, and 'Design age' does not."""
    words = header_words(split_unit(header)[0])
    if says(header, "^(service|operation) years$"):
        return True
    rest = {word for word in words if not (_BESIDE_AGE.fullmatch(word) or units.time_unit(word))}
    is_eta = fold(split_unit(header)[0]) == "eta" and header.isascii()  # Weibull's, and not the Italian età
    return len(rest) == 1 and not is_eta and (rest <= _AGE or (rest <= _SERVICE and len(words) > 1))


def says_meter(header: str) -> bool:
    words = " ".join(header_words(header))
    return bool(_METER.search(words)) and not _NO_READING.search(words)


def tells_age(header: str) -> bool:
    return says_installed(header) or says_acquired(header) or says_age(header) or says_meter(header)


def is_judged_by_cells(header: str) -> bool:
    """So are a GIS's `Shape_Area` and the like, which need no warning that they are not `shape`."""
    return tells_age(header) or says_failure_cost(header) or says(header, "^shape (st ?)?(area|len|leng)$")


def hints_at_age(header: str) -> bool:
    return bool(_AGE_HINT.search(" ".join(header_words(header))))


def says_failure_cost(header: str) -> bool:
    return bool(_FAILURE_COST.fullmatch(in_english(split_unit(header)[0])))


def says_money(header: str) -> bool:
    return units.is_currency(split_unit(header)[1]) or says(header, r"\b(costs?|price|value)\b")


def says_renewed(header: str) -> bool:
    """Rebuilt or replaced since it was installed, as 'Last replaced' says and 'Replacement due' does not."""
    return says(header, _RENEWED) and not says(header, "next|due|plan|expect|cost|value")


def names_other_number(header: str) -> bool:
    """Such as a voltage, a diameter or a serial number."""
    return bool(_OTHER_NUMBER.search(" ".join(header_words(header))))


def unit_among(header: str) -> str:
    """A unit of time or use that is one of the header's words: 'Years in service', 'AgeMonths'."""
    words = [word for word in header_words(header) if len(word) > 2 or word == "km"]
    return next((word for word in words if units.names_use(word)), "")


def _letters(header: str) -> str:
    return "".join(header_words(re.sub(r"[(\[].*", "", header[:60])))
