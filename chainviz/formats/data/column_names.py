"""What a column's name says about its contents."""

import re

ROW = "row"  # The name that a column of row numbers is given.

TIME_WORD = re.compile(
    r"(?:^|[\W_]|(?-i:(?<=[a-z])(?=[A-Z])))(t(?=\d*$|\s*[(\[](?![°º]))|time|timestamp|date|"
    r"datetime|day|week|month|year|yr|hour|hrs|minute|seconds|generation|dpi|doy|elapsed|"
    r"zeit|datum|tag|woche|jahr|temps|jour|semaine|année|tiempo|fecha|d[ií]a|año)s?(?:$|[\W\d_])",
    re.IGNORECASE,
)
YEAR_WORDS = "year|yr|yyyy|yy|jahr|année|annee|año|ano|anno|jaar"
DATE_WORD = re.compile(r"dat(e|um)|fecha|season|winter|period|y+m+d*\b|ymd", re.IGNORECASE)
TREATMENT = re.compile(
    r"(rep|replicate|replikat|treat|treatment|trt|plot|site|tank|flask|block|trial|experiment|"
    r"series|run|group|condition|microcosm|station|figure)s?([\s_.]*(id|no|nr|number))?\W*",
    re.IGNORECASE,
)
VESSEL = re.compile(
    r"(jar|tube|vial|bottle|well|plate|dish|pot|cage|pond|lake|culture|mesocosm|chemostat|"
    r"reactor|sample|mix|medium|dose|batch|location)s?([\s_.]*(id|no|nr|number))?\W*",
    re.IGNORECASE,
)
REMARK = re.compile(r"(id|notes?|comments?|remarks?|label|sample)\W*", re.IGNORECASE)
SPECIES = re.compile(
    r"species|spp?\b|taxon|taxa|variable|organism|name$|art$|espèce|especie", re.IGNORECASE
)
CYCLE = re.compile(r"(cycle|zyklus|kinetic read|reading)[\s_]*(n[or]|number|#)?\W*", re.IGNORECASE)
WELL = re.compile(r"[A-P]\d\d?")


def _any_word(words: str) -> re.Pattern[str]:
    """Return a pattern that finds any of these words, also in `mean_temp` and `meanTemp`."""
    starts, ends = r"(?<![^\W\d_])|(?-i:(?<=[a-z])(?=[A-Z]))", r"(?![^\W\d_])|(?-i:(?=[A-Z][a-z]))"
    return re.compile(rf"(?:{starts})(?:{words})(?:{ends})", re.IGNORECASE)


# A quantity that does not say what was measured, so that another column may name the species.
AMOUNT = _any_word(
    r"n|y|no|num\w*|counts?|values?|dens\w*|abund\w*|individ\w*|biomass|pop\w*|pelts|catch|"
    r"cells|cfu|od|conc\w*|amount|size|total|cover|index|obs\w*|measure\w*|column|"
    r"anzahl|dichte|wert|nombre|effectif|valeur|valor|cantidad"
)
# A condition of the surroundings, which may drive a population but is none.
DRIVER = _any_word(
    r"temp(?:[eé]ratur\w*|era?|[cfk])?|t(?:min|max|mean|avg|air|water)|t?[°º][cf]?|℃|℉|sst|"
    r"deg(?:rees?)?[cf]?|celsius|kelvin|fahrenheit|\w+temp(?:eratur\w*)?|температур\w*|"
    r"\w*(?:温度|溫度|水温|気温|气温)|lämpötila|teplota|ph|rain(?:fall|days?)?|precip\w*|"
    r"snow(?:fall|pack|melt|depth|cover|days?)?|humid\w*|rh|light|lux|par|irradiance|"
    r"photoperiod|daylength|salinity|conductivity|oxygen|o2|co2|wind(?:speed)?|pressure|depth|flow|"
    r"discharge|dilution|nao|enso|effort|dose|volume|area|lat(?:itude)?|lon(?:gitude)?|"
    r"elevation|altitude|niederschlag|regen|pluie|lluvia"
)
# A name that may well be a temperature's, though a model may also have a species of that name.
LIKE_TEMPERATURE = re.compile(
    r"((air|water|soil|sea|mean|avg|min|max)[\s_.]*)?(tem|t([\s_.]*[cfkwa])?)|.*[(\[][cfk][)\]]",
    re.IGNORECASE,
)
# A figure that is worked out from the counts, or stands beside them.
STATISTIC = _any_word(r"sd|se|sem|std|stdev|cv|ci|err(?:or)?|ratio|lower|upper|blank|dead|medium")


def is_counter(name: str) -> bool:
    """Tell whether a column of this name merely numbers the rows."""
    return name == ROW or name.lower() == "id" or bool(CYCLE.fullmatch(name))


def without_unit(name: str) -> str:
    return re.sub(r"\s*[(\[].*", "", name)
