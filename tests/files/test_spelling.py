from peersim.files.spelling import fold, matching, name_words, plain


def test_cells_keep_their_accents_and_headers_do_not():
    assert fold(" Zoë  LEE ") == "zoë lee"
    assert plain("Pré-nom ") == "prenom"


def test_names_keep_the_marks_that_tell_pupils_apart():
    assert name_words("O’Neill, Zoë") == ["oneill", "zoe"]
    assert name_words("कमल") != name_words("कमला")
    assert name_words("かな") != name_words("がな")


def test_a_column_is_found_without_its_accents_unless_another_is_spelled_so():
    assert matching("prenom", ["Prénom", "Nom"]) == ["Prénom"]
    assert matching("año", ["Ano", "Año"]) == ["Año"]
