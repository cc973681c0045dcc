"""Headers and flags in plain English, word by word, so that what looks for a word need know only that one.

It covers Portuguese, Spanish, French, German and Italian, and the names of fields in SAP and Maximo.
"""

import re
from collections.abc import Callable
from functools import lru_cache

from wearsim.scenarios.tables.names import header_words

# By English word: the others for it, folded. None may be an English word that records use in another sense.
_GLOSSARY = {
    "of": "de da do das dos del della di du des d",
    "in": "em en im",
    "not": "nao non nicht pas sem sin sans ohne senza kein keine without",
    "asset": (
        "ativo activo bem equipamento equipo equipement equipment equip anlage gerat maquina maschine "
        "macchina machine impianto ouvrage bauwerk objekt object equnr"
    ),
    "vehicle": "veiculo vehiculo vehicule fahrzeug veicolo caminhao camion lkw truck",
    "number": "numero nummer num nr nro nb",
    "code": "codigo codice cod kennung",
    "tag": "repere placa matricula matricola kennzeichen immatriculation patrimonio inventar",
    "serial": "serie serien sn",
    "name": "nome",
    "description": "descricao descripcion denominacao denominacion bezeichnung benennung libelle eqktx",
    "type": "tipo typ art nature especie eqart",
    "class": "classe clase klasse",
    "category": "categoria categorie kategorie",
    "family": "familia famille familie",
    "model": "modelo modele modell",
    "part": "peca pieza piece bauteil teil repuesto",
    "component": "componente composant komponente",
    "site": "sitio standort emplacement emplazamiento werk swerk",
    "station": "estacao estacion elevatoria",
    "substation": "subestacao subestacion umspannwerk",
    "location": "localizacao localidade localizacion ubicacion localisation loc tplnr",
    "status": "situacao situacion statut",
    "state": "estado etat stato",
    "condition": "condicao condicion zustand cond",
    "condition grade": "zustandsnote zustandsklasse",
    "grade": "nota calificacion bewertung",
    "date": "data fecha datum termin",
    "time": "tempo tiempo temps zeit",
    "duration": "duracao duracion duree dauer durata",
    "age": "idade edad alter anciennete antiguedad",
    "life": "vida vie leben nutzung",
    "year": "ano annee jahr anno",
    "years": "anos ans annees jahre jahren anni",
    "months": "meses mois monate monaten",
    "days": "dias jours tage tagen",
    "hours": "horas heures stunden ore hrs",
    "km": "quilometragem kilometraje kilometrage kilometer laufleistung chilometri",
    "cycles": "ciclos zyklen cicli",
    "odometer": "hodometro odometro odo",
    "hour meter": "horimetro horometro",
    "meter": "compteur zahler contador",
    "reading": "leitura lectura releve stand",
    "current": "atual actuel aktuell aktueller",
    "last": "ultimo ultima dernier derniere letzte letzter",
    "next": "proximo proxima prochain prochaine nachste",
    "start": "inicio debut beginn",
    "end": "fim fin ende",
    "lower": "inferior inferieur inferieure unter untere",
    "upper": "superior superieur superieure ober obere",
    "bound": "limite borne grenze",
    "left": "esquerda izquierda gauche links",
    "right": "direita derecha droite rechts",
    "interval": "intervalo intervalar intervalle intervall",
    "quantity": "quantidade cantidad quantite anzahl menge stuck qtd qtde effectif",
    "frequency": "frequencia frecuencia frequence haufigkeit",
    "units": "unidades itens unites einheiten",
    "failure": (
        "falha falla fallo avaria averia quebra rotura rompimento defeito panne defaillance casse rupture "
        "ausfall storung fehler schaden bruch guasto malfunction malfunct fail"
    ),
    "failures": "falhas fallas fallos avarias averias quebras pannes defaillances ausfalle storungen guasti",
    "failure date": "ausvn",
    "failure duration": "auszt",
    "failed": (
        "falhou falhado falhados quebrou quebrado avariado queimado fallado fallados averiado averiados roto "
        "defaillant defaillants hs ausgefallen defekt"
    ),
    "rejected": "reprovado reprovados rechazado rechazados rejetes fissures trincados",
    "inspected": "inspecionados inspeccionados ensaiados revisados inspectes controles gepruft",
    "inspection": "inspecao inspeccion inspektion prufung pruf visite ronde insp",
    "censored": "censurado censurados censure censures zensiert zensierte",
    "censoring": "censura zensierung",
    "suspended": "suspenso suspensos suspendido suspendidos suspendu suspendus durchlaufer",
    "survivors": "sobreviventes supervivientes survivants uberlebende",
    "running": "operando funcionando funzionante lauft lauf",
    "operation": "operacao operacion funcionamento funcionamiento fonctionnement betrieb",
    "service": "servico servicio servizio",
    "active": "aktiv actif",
    "removed": "retirado retirados retirada retiro remocao depose ausbau ausgebaut",
    "retired": (
        "baixa baixado baixada baja desativado desativada desativacao sucateado reforme stillgelegt "
        "stilllegung verschrottet abgang"
    ),
    "mode": "modo",
    "cause": "causa ursache",
    "reason": "motivo motif grund",
    "order": "ordem orden ordre auftrag os ot wo wonum aufnr",
    "notification": "meldung aviso avis qmnum notifictn",
    "order type": "auart qmart",
    "work": "trabalho trabajo trabajos travaux arbeit arbeiten tarefa tarea massnahme",
    "done": "executado realizado realizada realizados realises effectues durchgefuhrte feito",
    "maintenance": "manutencao mantenimiento instandhaltung manutenzione",
    "repair": "reparo reparacao reparacion reparation reparatur conserto instandsetzung depannage",
    "corrective": "corretiva corretivo correctivo correctiva correctif curatif curative korrektiv correttiva",
    "preventive": "preventiva preventivo preventif preventative vorbeugend praventiv wartung ppm",
    "predictive": "preditiva predictivo predictiva predictif",
    "planned": "programada programado planejada planificado planifie geplant",
    "unplanned": "ungeplant",
    "lubrication": "lubrificacao lubricacion graissage schmierung",
    "downtime": "parada paro arret stillstand outage",
    "cost": "custo costo coste cout kosten",
    "value": "valor valeur wert valore",
    "price": "preco precio prix preis prezzo",
    "replacement": (
        "reposicao reposicion reemplazo substituicao sustitucion troca remplacement wiederbeschaffung "
        "ersatz austausch replace repl"
    ),
    "new": "novo nuevo neuf neu",
    "acquisition": "aquisicao adquisicion anschaffung acquistn",
    "acquisition value": "answt",
    "purchase": "compra achat kauf",
    "consequence": "consequencia consecuencia folge",
}
_ENGLISH = {other: english for english, others in _GLOSSARY.items() for other in others.split()}
_WHOLE = "breakdown lifetime lifespan lifecycle runout"  # English words that look like two
_JOINED = "id no install report act actual facility lab"  # English ones that databases run together
_KNOWN = {word: word for word in f"{' '.join(_GLOSSARY)} {_WHOLE} {_JOINED}".split()} | _ENGLISH
_SHORTEST_PART, _MOST_PARTS, _LONGEST_TEXT = 3, 3, 200


@lru_cache(2**12)
def in_english(text: str) -> str:
    """The folded words. Compounds are parted: 'Ausfalldatum' and 'FAILDATE' are 'failure date'."""
    return " ".join(_translated(word, _MOST_PARTS) or word for word in header_words(text[:_LONGEST_TEXT]))


def says(text: str, pattern: str) -> bool:
    """Whether the pattern is in the text's folded words, as they stand or in English."""
    return any(re.search(pattern, words) for words in (" ".join(header_words(text)), in_english(text)))


def saying(pattern: str) -> Callable[[str], bool]:
    """A test of whether a header, in English, is the pattern and no more."""
    return lambda header: bool(re.fullmatch(pattern, in_english(header)))


def _translated(word: str, parts: int) -> str | None:
    """German may put an s or an n between the parts."""
    if word in _KNOWN:
        return _KNOWN[word]
    for cut in range(len(word) - 2, _SHORTEST_PART - 1, -1) if parts > 1 else ():
        head = _KNOWN.get(word[:cut]) or (word[cut - 1] in "sn" and cut > 4 and _KNOWN.get(word[: cut - 1]))
        is_part = len(word) - cut >= _SHORTEST_PART or word[cut:] in ("id", "no", "nr")
        if head and is_part and (tail := _translated(word[cut:], parts - 1)):
            return f"{head} {tail}"
    return None
