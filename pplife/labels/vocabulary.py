"""The words that pplife knows in labels, in seven languages. A label must match one whole.

Each meaning has a line for English, French, Spanish, Portuguese, Russian, Arabic and Persian.
Case, accents and punctuation do not matter.
"""

from __future__ import annotations

import re
from collections.abc import Iterable

from pplife.labels.spelling import bare

_TABLE = {
    "yes": "yes | oui | sí | sim | да | نعم | بله, بلی, آری",
    "no": "no | non | no | não | нет | لا | خیر, نه",
    "male": """male, boy, son, man, men, males | masculin, homme, garçon, fils
        | masculino, hombre, varón, niño, hijo | masculino, homem, menino, rapaz
        | мужской, мужчина, мальчик, муж | ذكر, رجل, ولد | مرد, پسر, مذکر""",
    "female": """female, girl, daughter, woman, women, females | féminin, femme, fille
        | femenino, mujer, niña, hija | feminino, mulher, menina, rapariga
        | женский, женщина, девочка, жен | أنثى, امرأة, بنت | زن, دختر, مونث""",
    "alive": """alive, living, still alive, still living, not dead, survived
        | vivant, vivante, en vie
        | vivo, viva | vivo, viva | жив, жива, живой | حي, على قيد الحياة | زنده""",
    "dead": """dead, died, deceased | décédé, décédée, mort | muerto, muerta, fallecido, fallecida
        | morto, morta, falecido | умер, умерла | متوفى, ميت | فوت شده, مرده""",
    "unknown": """missing, unknown, not stated, not reported, don't know, dont know, dk,
        inconsistent,
        no response, no answer, refused, flagged
        | manquant, inconnu, ne sait pas, nsp, non déclaré, sans réponse
        | no sabe, ignorado, no especificado, sin especificar, sin respuesta, no responde
        | não sabe, ignorado, sem resposta, sem declaração, em falta
        | не знает, не знаю, неизвестно, нет ответа, пропущено
        | لا أعرف, لا تعرف, غير مبين, غير معروف
        | نامشخص, اظهار نشده, نمی داند | weiß nicht, keine angabe""",
    "not applicable": """niu, not in universe, not applicable
        | non applicable, sans objet, non concerné
        | no aplica, no corresponde | não se aplica, não aplicável | неприменимо | لا ينطبق
        | موضوعیت ندارد""",
    "completed": """completed, complete | complété, complet, rempli, complètement rempli
        | completa, completo, completada | completa, completo | заполнен, завершен, завершено
        | اكتملت, مكتملة | تکمیل شده, کامل""",
    "not completed": """not at home, refused, partly completed, partially completed, incapacitated
        | absente, refus, partiellement rempli | ausente, rechazo, incompleta
        | ausente, recusa, incompleta | нет дома, отказ | رفضت | عدم همکاری""",
    "ever-married sample": """ever married sample, ever married woman sample,
        ever married women sample,
        ever married | échantillon de femmes non célibataires
        | muestra de mujeres alguna vez casadas
        | amostra de mulheres alguma vez casadas | выборка состоявших в браке
        | عينة السيدات السابق لهن الزواج | نمونه زنان ازدواج کرده""",
    "all-women sample": """all woman sample, all women sample, all women | toutes les femmes
        | todas las mujeres | todas as mulheres | все женщины | جميع السيدات | همه زنان""",
    "never married": """never married, never in union, never married/in union, single,
        never in union [includes: married gauna not performed]
        | célibataire, jamais mariée, jamais en union, jamais mariée/en union
        | soltera, nunca casada, nunca unida, nunca casada/unida | solteira, nunca casada
        | никогда не состояла в браке | عزباء, لم يسبق لها الزواج | هرگز ازدواج نکرده, مجرد""",
    "ever married": """married, currently married, formerly married, widowed, divorced, separated,
        living together, living with partner | mariée, veuve, divorcée, séparée
        | casada, unida, viuda, divorciada, separada | casada, viúva, divorciada, separada
        | замужем, вдова, разведена | متزوجة, أرملة, مطلقة | دارای همسر, متاهل, بیوه, مطلقه""",
    # Relationships to the head of a household. English ones are many, and are in census/roles.
    "head": """head, self | chef de ménage, chef du ménage, chef, cm, personne de référence
        | jefe, jefa, jefe de hogar, jefa de hogar, jefe del hogar, jefa del hogar
        | chefe, responsável | глава домохозяйства | رب الأسرة | سرپرست, سرپرست خانوار""",
    "spouse": """spouse | conjoint, conjointe, épouse, époux, partenaire, mari, femme, coépouse
        | cónyuge, esposa, esposo, conviviente, pareja, compañero, compañera
        | cônjuge | супруга, супруг, жена | زوجة, زوج | همسر""",
    "child": """child | fils, fille, enfant | hijo, hija | filho, filha | сын, дочь | ابن, ابنة
        | فرزند""",
    "stepchild": "stepchild | | hijastro, hijastra, entenado, entenada | enteado, enteada",
    "adopted": """adopted | enfant adopté, adopté, confié, enfant confié, en garde
        | adoptado, adoptada, hijo adoptado, hijo adoptivo, en custodia, de crianza""",
    "child-in-law": """child-in-law | gendre, belle-fille, beau-fils, bru | nuera, yerno
        | genro, nora | зять, невестка | زوجة الابن | عروس یا داماد, عروس, داماد""",
    "grandchild": """grandchild | petit-fils, petite-fille, petit-enfant, petits-enfants
        | nieto, nieta | neto, neta | внук, внучка | حفيد, حفيدة | نوه""",
    "parent": """parent | père, mère | padre, madre, padres | pai, mãe | мать, отец | أب, أم
        | پدر یا مادر""",
    "parent-in-law": """parent-in-law | beau-père, belle-mère, beaux-parents
        | suegro, suegra, suegros | sogro, sogra | свекровь, тёща | حماة | پدر یا مادر همسر""",
    "sibling": """sibling | frère, soeur | hermano, hermana | irmão, irmã | брат, сестра | أخ, أخت
        | برادر یا خواهر""",
    "sibling-in-law": """sibling-in-law | beau-frère, belle-soeur | cuñado, cuñada
        | cunhado, cunhada""",
    "nephew": "nephew | neveu, nièce | sobrino, sobrina | sobrinho, sobrinha",
    "relative": """relative | autre parent, autres parents, oncle, tante, cousin, cousine,
        grand-père, grand-mère | otro pariente, otros parientes, otro familiar, tío, tía, primo,
        prima, abuelo, abuela, bisnieto, bisnieta | outro parente, parente
        | другой родственник | أقارب آخرون | سایر خویشاوندان""",
    "non-relative": """non-relative | sans lien de parenté, autre sans lien de parenté,
        non apparenté, autre non apparenté, domestique, employé de maison, visiteur
        | no pariente, otro no pariente, otros no parientes, sin parentesco, empleado doméstico,
        empleada doméstica, servicio doméstico, trabajador doméstico, pensionista, huésped
        | sem parentesco | не родственник | لا توجد قرابة | غیر خویشاوند""",
}

MONTHS = (
    "january february march april may june july august september october november december",
    "janvier février mars avril mai juin juillet août septembre octobre novembre décembre",
    "enero febrero marzo abril mayo junio julio agosto septiembre octubre noviembre diciembre",
    "janeiro fevereiro março abril maio junho julho agosto setembro outubro novembro dezembro",
    "январь февраль март апрель май июнь июль август сентябрь октябрь ноябрь декабрь",
    "يناير فبراير مارس أبريل مايو يونيو يوليو أغسطس سبتمبر أكتوبر نوفمبر ديسمبر",
    "فروردین اردیبهشت خرداد تیر مرداد شهریور مهر آبان آذر دی بهمن اسفند",  # of the Solar Hijri year
)

_WORDS = {
    meaning: frozenset(map(bare, re.split(r"[|,]", words))) - {""}
    for meaning, words in _TABLE.items()
}


def meaning_of(label: object, among: Iterable[str]) -> str | None:
    """The one of these meanings that the whole label has. A code before it is passed over."""
    words = re.sub(r"^\d+ (?=\D)", "", bare(label))
    return next((meaning for meaning in among if words in _WORDS[meaning]), None)


def mentions(label: object, *meanings: str) -> bool:
    """Whether the label has such a phrase as whole words, as "NIU (not in universe)" does."""
    words = f" {bare(label)} "
    return any(f" {phrase} " in words for meaning in meanings for phrase in _WORDS[meaning])


def is_no_value(label: object) -> bool:
    return mentions(label, "unknown", "not applicable")
