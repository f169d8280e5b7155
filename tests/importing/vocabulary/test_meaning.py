import pytest

from peersim.importing import vocabulary
from peersim.importing.vocabulary.meaning import meaning_of

WISHES = """
First choice | 2nd choice | Friend 3 (optional) | Friend No. 1 | friend_2 | BestFriend | Choice #3
Friend 1 (not required) | Friends (separated by commas) | Friend's last name | Friend(s)
Who would you like to be with next year? | Name up to three friends | Who is your best friend?
Name at least one friend you would like in your class | Q4. Who do you want to sit next to?
Who would you like to be with? Do not write a nickname. | Would like to be with
Keep with if possible
Please choose 3 friends, in no particular order | Which friends do you work well with?
Premier choix | Ami(e) 2 | Avec qui aimerais-tu être l'an prochain ? | Vœu n°1 | 1er ami
Mit wem möchtest du in eine Klasse? | Freund/in 1 | Wunschpartner 2 | 1. Wunsch | Zweite Wahl
¿Con quién te gustaría estar? | Amigo/a 1 | Primera opción | Mejor amigo | Quiere estar con
Com quem queres ficar no próximo ano? | Con chi vorresti stare in classe? | Prima scelta
Bij wie wil je graag in de klas? | Vriend(in) 1 | Vem vill du gå i samma klass som? | Kompis 2
Z kim chcesz być w klasie? | С кем ты хочешь учиться? | Друг 1 | Kenen kanssa haluat olla?
Hvem vil du gerne i klasse med? | Kiminle aynı sınıfta olmak istersin? | Arkadaş 1
你想和谁同班？ | 好朋友1 | 第一志愿 | 同じクラスになりたい人 | 友達1 | 같은 반이 되고 싶은 친구
"""
AVOIDS = """
Who would you NOT like to be with? | Who do you not want in your class? | I'd rather not be with
Which friend do you NOT want to be with? | Someone you don't want to be with (leave blank if none)
Avoid | Pupils to avoid | Who would you least like to be with? | Apart if possible | Prefer not with
Optional: who would you prefer not to be in a class with? | Conflicts | Friend to avoid
Who do you NOT want? | Rather not | Someone you don't work well with | Amic amb qui NO vols estar
Avec qui ne veux-tu PAS être ? | À éviter | Avec qui ne souhaites-tu plus être ?
Mit wem möchtest du NICHT in eine Klasse? | Mit wem möchtest du auf keinen Fall zusammen sein?
¿Con quién NO te gustaría estar? | Amigo con quien no quieres estar | Com quem não queres ficar?
Con chi non vorresti stare? | Bij wie wil je liever niet in de klas? | Vem vill du inte vara med?
Z kim nie chcesz być w klasie? | С кем ты не хочешь учиться? | S kým nechceš být ve třídě?
Kiminle aynı sınıfta olmak istemezsin? | Kenen kanssa et halua olla? | Cu cine nu vrei să fii?
你不想和谁同班？ | 同じクラスになりたくない人 | 같은 반이 되고 싶지 않은 친구
"""
APART = """
Keep apart from | Separate from | Not with | Do not place with | Must not be with | keep_apart_2
Should not be in the same class as | Keep away from (behaviour) | Cannot be with | Incompatible with
À séparer de | Ne pas mettre avec | Nicht mit | Trennen von | Nicht zusammen mit | Separar de
No juntar con | Non mettere con | Niet samen met | Scheiden van | Inte med | 不能同班 | 分开
"""
TOGETHER = """
Keep with | Keep together with | Must be with | Same class as | Do not separate from | Pair with
Should be with | Doit être avec
À mettre avec | Ne pas séparer de | Zusammen mit | Nicht trennen von | Junto con | Samen met | 同班
"""
NOT_PLAIN_WISHES = """
Friends (to keep apart) | Friend (NOT) | Which friend distracts you? | Worst friend | Last choice
Friends who are a bad influence | Who do you find it hard to work with?
Friend, but not in my class
Who would you like to spend less time with? | Who would you like a break from? | Ex-friends
Choice [not with] | Friends: who do you NOT want? | Which friend gets on your nerves? | Non-friends
Who would you like to be away from? | Who would you like to be in a different class to?
Not friends
Friend - nicht | Freund 1 (nicht) | Who do you want to be with least? | Friend you fell out with
Which classmate would you like not to see? | Who would you want moved out of your class?
Amic li ma tridx tkun miegħu | Amigo que te molesta | Kein Freund | Ami à ne pas mettre avec moi
Who wouldn’t you want to be with? | I would like to be with anyone but | 不是朋友 | 不要和谁一起
Which classmate would you like to replace? | 关系紧张的同学 | けんかする友達
"""
NOT_PLAIN_AVOIDS = """
Friends (leave blank if you do not want to choose) | Name a friend apart from your twin
Who would you not want to be separated from? | Who would you not want to be without?
Who would you like to be with who is not in your class now? | Who would you not mind being with?
Name a friend you would not want to leave behind | Friend you would not want to part with
Don't want to be alone? Name a friend | A friend you have not been with before
"""
NOTHING = "Your name | Last name | Child's name | Number of friends | Why this friend? | Notes"


def each(text):
    return [header.strip() for line in text.strip().splitlines() for header in line.split("|")]


@pytest.mark.parametrize(
    ("headers", "meaning"),
    [
        (WISHES, "wish"),
        (AVOIDS, "avoid"),
        (APART, "apart"),
        (TOGETHER, "together"),
        (NOTHING, None),
    ],
    ids=["wish", "avoid", "apart", "together", "nothing"],
)
def test_a_header_is_understood_in_many_languages(headers, meaning):
    assert {h: meaning_of(h) for h in each(headers) if meaning_of(h) != meaning} == {}


def test_a_question_that_may_be_about_whom_to_avoid_is_never_a_wish():
    assert [h for h in each(NOT_PLAIN_WISHES) if meaning_of(h) in ("wish", "together")] == []


def test_a_wish_with_a_negative_word_in_it_is_never_turned_round():
    assert [h for h in each(NOT_PLAIN_AVOIDS) if meaning_of(h) in ("avoid", "apart")] == []


def test_no_wish_survives_a_negative_word_of_any_language():
    negatives = [line[0] for line in vocabulary.entries("requests", "not").values()]
    wishes = ("{} friend", "Who would you {} like to be with?", "{} Freund 1", "Premier choix {}")
    headers = [wish.format(word) for wish in wishes for word in negatives]
    assert [header for header in headers if meaning_of(header) == "wish"] == []


def test_every_language_that_can_wish_can_also_refuse():
    def languages(table):
        return set(vocabulary.entries("requests", table))

    assert languages("friend") | languages("want") <= languages("not") & languages("avoid")
