import datetime
import os
import sys

import pymysql

sample = os.environ["SAMPLE"]


def connect(**options):
    password = os.environ["MYSQL_PWD"].encode()
    return pymysql.connect(host=sys.argv[1], port=int(sys.argv[2]), user="xmldb", password=password, database="lib", **options)


def one(connection, sql, *values):
    with connection.cursor() as cursor:
        cursor.execute(sql, values)
        return cursor.fetchone()


# PyMySQL turns autocommit off by default, so nothing here says BEGIN.
db = connect()
insert = "INSERT INTO docs (name, doc) VALUES (%s, %s)"
db.cursor().executemany(insert, [("dropped", "<a/>"), ("dropped", "<b/>")])
assert one(db, "SELECT count(*) FROM docs") == (2,)
db.rollback()
one(db, insert, "kept", sample)
db.commit()

values = (-7, 0.25, "'\"\\\0\n%é", b"\xff\0'\\", datetime.date(1616, 4, 23), datetime.datetime(2001, 2, 3, 4, 5, 6, 7000), None)
one(db, "CREATE TABLE v (i INT, f DOUBLE, s TEXT, b BLOB, d DATE, t DATETIME, n INT)")
db.commit()
for connection in db, connect(binary_prefix=True):
    one(connection, "INSERT INTO v VALUES (%s, %s, %s, %s, %s, %s, %s)", *values)
    assert (row := one(connection, "SELECT * FROM v")) == values, row
    connection.rollback()

try:
    one(db, "INSERT INTO docs (id) SELECT id FROM docs")
    sys.exit("a duplicate key was taken")
except pymysql.IntegrityError:
    db.rollback()

db.ping(reconnect=False)
print(*one(db, "SELECT doc FROM docs WHERE contains(doc, %s)", "法律"))
