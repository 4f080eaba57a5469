"""Point lists as people and spreadsheets save them."""

import io
import zipfile

import openpyxl
import pytest

from gridloop.grid import InputError
from gridloop.grid.formats.table import write_rows
from gridloop.protocols import write_point_list
from gridloop.protocols.modbus.maps.builtin import RegisterMap
from gridloop.protocols.modbus.maps.listing import map_rows
from gridloop.protocols.modbus.maps.reader import read_map
from gridloop.protocols.modbus.tables import Table
from gridloop.protocols.outstation.commands import ControlRequest
from support.grids import case, points_of
from support.wire import map_of

GRID = case("nine-bus")
POINTS = points_of(GRID)
CLEAN = """point,modbus_unit,table,wire_address,type,order,scale
v:4,2,input,0,uint16,ABCD,0.125
p_set:1,2,holding,99,float32,CDAB,1.234
status:4-5:1,2,discrete,0,bit,ABCD,1
status:4-5:1,2,coil,4,bit,ABCD,1
"""


@pytest.fixture
def clean(tmp_path):
    return map_of(tmp_path, CLEAN, GRID).entries


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return book


def test_the_clean_list(clean):
    assert [(e.place.unit, e.table, e.address, e.scale, e.writable) for e in clean] == [
        (2, Table.INPUT, 0, 0.125, False),
        (2, Table.HOLDING, 99, 1.234, True),
        (2, Table.DISCRETE, 0, 1, False),
        (2, Table.COIL, 4, 1, True),
    ]


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (
            "Subestação 4;;;\r\n\r\nTag;Slave ID;Register;Data Type;Byte Order;Multiplier;Descrição\r\n"
            "Analogs;;;;;;\r\nV:4;2;30001;WORD;;0,125;Tensão\r\n p_set:1 ;2;40100;REAL;word swap;1,234;\r\n;;;;;;\r\n"
            "status:4-5:1;2;10001;BOOL;;;\r\nstatus:4-5:1;2;5;BOOL;;;\r\n",
            "cp1252",
        ),
        (
            "Point\tUnit\tAddress\tType\tOrder\tScale (x)\nv:4\t2\t300001\tU16\t\t0.125\n"
            "p_set:1\t2\t4x0100\tFloat\tcdab\t1.234\n"
            "status:4-5:1\t2\t100001\t\t\t\nstatus:4-5:1\t2\t000005\t\t\t\n",
            "utf-16",
        ),
        (
            "point,unit id,FC,address,type,order,scale\nv:4,2.0,04,0x0,uint16,,0.125\n"
            "p_set:1,2,03/16,99.0,,CDAB,1.234\n"
            "status:4-5:1,2,2,0,,,\nstatus:4-5:1,2,FC05,4,,,\n",
            "utf-8-sig",
        ),
        (
            'point,unit id,table,address,type,order,scale\nv:4,2,Input Register,"30,001",uint16,,0.125\n'
            'p_set:1,2,4x,"40,100",,CDAB,1.234\nstatus:4-5:1,2,DI,"10,001",,,\nstatus:4-5:1,2,Coil,5,,,\n',
            "utf-8",
        ),
        (
            "point,unit id,table,reference,type,order,scale,unit\nv:4,2,input,1,uint16,,125,V\n"
            "p_set:1,2,holding,100,,CDAB,1.234,MW\nstatus:4-5:1,2,discrete,1,,,,\nstatus:4-5:1,2,coil,5,,,,\n",
            "utf-8",
        ),
    ],
)
def test_other_ways_of_saving_it(tmp_path, clean, text, encoding):
    (tmp_path / "other.csv").write_bytes(text.encode(encoding))
    assert read_map(tmp_path / "other.csv", POINTS).entries == clean


def test_a_workbook_with_a_cover_two_lists_merged_cells_and_a_hidden_draft(tmp_path, clean):
    header = ["Point", "Unit ID", "Address", "Type", "Order", "Scale"]
    analogs = [
        ["RTU 4"],
        [],
        header,
        ["v:4", 2, 30001, "uint16", None, 0.125],
        ["p_set:1", None, 40100.0, "real", "CDAB", 1.234],
    ]
    statuses = [header[:3], ["status:4-5:1", 2, "10001"], ["status:4-5:1", 2, 5]]
    book = workbook(path := tmp_path / "m.xlsx", cover=[["Revision", "B"]], analogs=analogs, old=analogs, bits=statuses)
    book["analogs"].merge_cells("B4:B5")
    book["analogs"]["XFD1048576"].number_format = "0.0"
    book["bits"]["C3"].number_format = "00000"
    book["old"].sheet_state = "hidden"
    book.save(path)
    assert read_map(path, POINTS).entries == clean
    book["bits"]["C3"] = "=4+1"
    book.save(path)
    with pytest.raises(InputError, match="sheet bits, line 3: a formula has no stored value"):
        read_map(path, POINTS)


def test_what_was_read_is_written_so_that_it_reads_the_same(tmp_path, clean):
    rows, stream = list(map_rows(map_of(tmp_path, CLEAN, GRID))), io.StringIO()
    write_rows(stream, [list(rows[0]), *(list(row.values()) for row in rows)])
    assert map_of(tmp_path, stream.getvalue(), GRID).entries == clean


def test_our_own_point_list_is_a_map_with_the_same_addresses(tmp_path, itaipu):
    write_point_list(stream := io.StringIO(), points := points_of(itaipu))
    theirs, ours = map_of(tmp_path, stream.getvalue(), itaipu), RegisterMap(points)
    orders = [ControlRequest(point, 1) for point in points if point.accepts]
    assert list(map(theirs.encode_control, orders)) == list(map(ours.encode_control, orders))
    assert not theirs.select_before_operate_points


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("v:5,1,40002,,,,", r"v:5 overlaps v:4 \(line 2\) at holding 1 of unit 1"),
        ("status:4-5:1,1,40002,,,3,", "overlaps v:4"),
        ("v:5,1,465536,,,,", "runs past the last address"),
        ("v:5,1,465537,,,,", "there is no reference 465537"),
        ("v:5,1,40000,,,,", "there is no reference 40000"),
        ("v:5,1,20001,,,,", "there is no reference 20001"),
        ("v:5,1,-3,,,,", "is not a whole number"),
        ("v:5,1,,int16,,,", "v:5 has no address"),
        ("v:5,1,10001,,,,", "an analog point needs an input or holding register"),
        ("v:5,256,30001,,,,", "from 0 to 255"),
        ("v:5,,30001,,,,", "the Modbus unit is missing"),
        ("v:55,1,30001,,,,", "did you mean 'v:5'"),
        ("v:5,1,30001,int64,,,", "unknown type 'int64'"),
        ("v:5,1,30001,,0,,", "the scale cannot be 0"),
        ("v:5,1,30001,,nan,,", "is not a number"),
        ("v:5,1,40011,,,,rw", "v:5 takes no commands"),
        ("status:4-5:1,1,30001,double bit,,15,", "bits 0 to 15"),
        ("select:status:4-5:1,1,10001,,,,", "only as a coil or a whole holding register"),
    ],
)
def test_a_bad_row_is_named(tmp_path, row, cause):
    with pytest.raises(InputError, match=f"map.csv, line 3: .*{cause}"):
        map_of(tmp_path, f"point,unit_id,address,type,scale,bit,access\nv:4,1,40001,,,,\n{row}\n", GRID)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (
            "point,table,address\nv:4,holding,40001\nv:5,holding,7",
            r"line 2: 40001 looks like a reference, but 7 \(line 3",
        ),
        ("point,address\nv:4,7", "line 2: the address 7 needs a `table`"),
        ("point,table,address\nv:4,input,30001\nv:5,input,40001", "line 3: 40001 is among the holding references"),
        ("point,table,wire_address\nv:4,input,65536", "line 2: the address 65536 is past the last"),
        ("point,address,scael\nv:4,30001,2", "line 1: unknown column 'scael'; did you mean 'scale'"),
        ("point,address,unit\nv:4,30001,MW", "line 2: unknown unit of v:4"),
        ("point,address,version\nv:4,30001,2", "line 2: this gridloop reads point lists up to version 1"),
        ("point,address\nv:0,30001\nv:4,30001\nv:5,30002", "(?s)line 2: unknown point.*line 4: v:5 overlaps"),
        ("point,address\n", "line 1: has no points"),
        ("a,b\n1,2", "no header line found"),
    ],
)
def test_a_bad_list_is_refused(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        map_of(tmp_path, text, GRID)


def test_devices_with_their_own_addresses_may_share_a_unit_id(tmp_path):
    text = "point,address,host,port\nv:4,30001,192.0.2.1,\nv:5,30001,192.0.2.2,1502"
    found = map_of(tmp_path, text, GRID)
    assert ([entry.place for entry in found.entries], found.hosts) == (
        [(0, 1), (1, 1)],
        [("192.0.2.1", None), ("192.0.2.2", 1502)],
    )


def test_files_that_are_no_workbook(tmp_path):
    with zipfile.ZipFile(tmp_path / "large.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/worksheets/sheet1.xml", bytes(101_000_000))
    (tmp_path / "cut.xlsx").write_bytes(b"PK\x03\x04 and no more")
    (tmp_path / "old.xls").write_bytes(b"\xd0\xcf\x11\xe0")
    for name, cause in (
        ("large.xlsx", "limit of 100 MB"),
        ("cut.xlsx", "not a sound xlsx"),
        ("old.xls", "old or encrypted"),
    ):
        with pytest.raises(InputError, match=cause):
            read_map(tmp_path / name, POINTS)


@pytest.mark.parametrize(
    ("columns", "cells", "expected"),
    [
        ("byte order,word order", "big,little", {"order": "CDAB"}),
        ("byte order,word order", "little,big", {"order": "BADC"}),
        ("word order", "little", {"order": "CDAB"}),
        ("Word Swap", "yes", {"order": "CDAB"}),
        ("Endian", "little", {"order": "DCBA"}),
        ("Scaling Factor,UoM", "10,kW", {"scale": 0.01}),
        ("Divisor,Slave No.", "10,7", {"scale": 0.1, "place": (0, 7)}),
        ("Raw Min,Raw Max,EU Min,EU Max", "4000,20000,0,800", {"scale": 0.05, "offset": -200}),
        ("Modbus Data Type,Read Only,Invert", "DINT,yes,yes", {"type": "int32", "writable": False, "scale": -1}),
        ('notes,notes,"Function\nCode"', "a,b,0x10", {"table": Table.HOLDING}),
    ],
)
def test_vendors_columns(tmp_path, columns, cells, expected):
    found = map_of(tmp_path, f"point,address,{columns}\np_set:1,40001,{cells}", GRID)
    assert ({key: getattr(found.entries[0], key) for key in expected}, found.notes) == (expected, ())


@pytest.mark.parametrize(
    ("text", "addresses"),
    [
        ("point,address\nstatus:4-5:1,0x0017\nstatus:4-5:1,1x0017\nv:4,3x0017", [16, 16, 16]),
        ("point,table,address\nstatus:4-5:1,coil,0x0017\nv:4,input,0x0017", [23, 23]),
        ("point,table,Address (hex)\nv:4,input,0017\nv:5,input,1F", [23, 31]),
        ("point,table,Register (1-based)\nv:4,input,17", [16]),
    ],
)
def test_vendors_addresses(tmp_path, text, addresses):
    assert [entry.address for entry in map_of(tmp_path, text, GRID).entries] == addresses


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("point,register,offset\nv:4,40001,0\nv:5,40003,2", "here it counts the registers"),
        ("point,address\nstatus:4-5:1,40001.0", "could name a bit"),
        ("point,table,Modbus Address,Register\nv:4,input,3,100", "could both be the address"),
        ('point,address,note\nv:4,30001,"a 5 inch\nv:5,30003,\nv:6,30005,', "line 2: a quote is not closed"),
        ('point,address,note\nv:4,30001,"a 5 inch\nv:5,30003', "line 2: a quote is not closed"),
        ("point,address,gain\nv:4,30001,10", "unknown column 'gain'"),
        ("point,address,Scale (1/x)\nv:4,30001,10", "unknown column"),
    ],
)
def test_what_could_be_misread_is_refused(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        map_of(tmp_path, text, GRID)


def test_a_workbook_has_one_notation_and_says_what_it_leaves_out(tmp_path):
    analogs, coils = (
        [["point", "address", "bay"], ["v:4", 30001]],
        [["point", "table", "address"], ["status:4-5:1", "coil", 1]],
    )
    workbook(path := tmp_path / "m.xlsx", cover=[["Revision"]], analogs=analogs, coils=coils)
    found = read_map(path, POINTS)
    assert [entry.address for entry in found.entries] == [0, 0]
    assert [note.partition("sheet ")[2] for note in found.notes] == [
        "cover is not a point list, and is left out.",
        "analogs: ignored the column bay.",
    ]
    workbook(path, analogs=analogs, coils=[["point", "adress"], ["status:4-5:1", 1]])
    with pytest.raises(InputError, match="sheet coils: it has points, but no header"):
        read_map(path, POINTS)
