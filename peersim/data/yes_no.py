"""The words for yes and no, in lower case, in the languages that peersim reads."""

YES = frozenset({
    "1", "yes", "y", "true", "t", "ja", "oui", "sí", "si", "sì", "sim", "wahr", "vrai",
    "verdadero", "verdadeiro", "vero", "waar", "tak", "ano", "igen", "kyllä", "evet",
    "да", "так", "ναι", "כן", "نعم", "是", "有", "はい", "예", "✓", "✔",
})  # fmt: skip
NO = frozenset({
    "0", "no", "n", "false", "f", "nein", "nee", "non", "não", "nej", "nei", "falsch", "faux",
    "falso", "onwaar", "nie", "ne", "nem", "ei", "hayır",
    "нет", "ні", "όχι", "לא", "لا", "否", "不是", "无", "いいえ", "아니오",
})  # fmt: skip
