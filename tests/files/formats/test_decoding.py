"""Small rosters in the code pages in which Windows saves them."""

import pytest

from peersim.files.sheet import read_sheet

NAMES = [
    ("cp1252", "Müller Schäfer Jörg Weiß Köhler Jürgen"),
    ("cp1252", "Zoé Léa François Hélène Noël Anaïs"),
    ("cp1252", "Conceição Gonçalves João Simões Inês Araújo"),
    ("cp1252", "Søren Bjørn Åse Kjær Møller Håkon"),
    ("cp1252", "Muñoz Müller"),
    ("cp1252", "Hélène"),
    ("cp1252", "João Cauã Maitê"),
    ("cp1252", "Inês Hélène Éloïse Þór Muñoz"),
    ("cp1252", "Guðmundur Þórður Sævar Friðrik Sigurðardóttir"),
    ("cp1252", "Niccolò Giosuè"),
    ("gb18030", "陈静"),
    ("gb18030", "孙浩然 李明 黄强"),
    ("cp1252", "O’Neill Größe 1º"),
    ("cp1250", "Dvořák Novák Černý Jiří Šárka Růžička"),
    ("cp1250", "Paweł Wałęsa Łukasz Wójcik Dąbrowski Zieliński Michał Woźniak"),
    ("cp1250", "Győző Kovács Tóth Szőke Erdős Szűcs"),
    ("cp1254", "Yılmaz Şahin Çelik Doğan Ayşe Öztürk"),
    ("cp1251", "Иван Анна Смирнов Ольга Петров Мария"),
    ("cp1253", "Γιώργος Μαρία Ελένη Νίκος Δημήτρης Σοφία"),
    ("cp1255", "נועה דוד יוסף תמר אברהם שרה"),
    ("cp1256", "محمد فاطمة أحمد مريم علي خالد"),
    ("cp874", "สมชาย สุดา อนันต์ มาลี วิชัย กมล"),
    ("gb18030", "李明 陈静 王伟 张芳 刘洋 赵磊"),
    ("gb18030", "欧阳修 司马迁 诸葛亮"),
    ("gb18030", "王喆 刘䶮 Zoë"),
    ("big5", "陳怡君 林志豪 黃淑芬"),
    ("cp932", "さくら 山田太郎 髙橋陽菜"),
    ("cp949", "김민준 이서연 박지훈"),
]


def column_of(cells, encoding):
    return "".join(f"{at},{cell}\n" for at, cell in enumerate(["cell", *cells])).encode(encoding)


@pytest.mark.parametrize(("encoding", "names"), NAMES)
def test_a_code_page_is_detected_and_a_note_shows_a_name(encoding, names, write):
    sheet = read_sheet(write(column_of(names.split(), encoding)))

    assert sheet.cells["cell"].tolist() == names.split()
    assert f'which gives "{names.split()[0]}"' in sheet.notes[0]


@pytest.mark.parametrize("cells", [["女", "男"], ["女"], ["男"], ["李明", "男", "陈静", "女"]])
def test_gb18030_is_known_by_its_words_for_girl_and_boy(cells, write):
    assert read_sheet(write(column_of(cells, "gb18030"))).cells["cell"].tolist() == cells


@pytest.mark.parametrize(("encoding", "name"), [("gb18030", "陈静"), ("cp1252", "Hélène")])
def test_a_lone_foreign_name_is_read_after_many_english_ones(encoding, name, write):
    cells = [*(f"Oliver Smith {number}" for number in range(20_000)), name]

    assert read_sheet(write(column_of(cells, encoding))).cells["cell"].tolist() == cells


def test_a_named_encoding_overrules_the_detector(write):
    path = write(column_of(["Zoé"], "mac_roman"))

    assert read_sheet(path).cells["cell"].tolist() != ["Zoé"]
    named = read_sheet(path, encoding="mac_roman")
    assert named.cells["cell"].tolist() == ["Zoé"] and not named.notes
