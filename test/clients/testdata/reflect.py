import os
import sys
import warnings

import sqlalchemy

warnings.simplefilter("error", sqlalchemy.exc.SAWarning)
url = sqlalchemy.engine.URL.create("mysql+pymysql", "xmldb", host=sys.argv[1], port=int(sys.argv[2]), database="lib")
engine = sqlalchemy.create_engine(url, connect_args={"password": os.environ["MYSQL_PWD"].encode()})

schema = sqlalchemy.MetaData()
schema.reflect(engine)
print("tables", [table.name for table in schema.sorted_tables])
authors, plays = schema.tables["authors"], schema.tables["plays"]
keys = {key.name: key for key in plays.foreign_key_constraints}
for name, key in sorted(keys.items()):
    print(name, [f"{part.parent} -> {part.column}" for part in key.elements], key.onupdate, key.ondelete)

inspector = sqlalchemy.inspect(engine)
print("unique", [(u["name"], u["column_names"]) for u in inspector.get_unique_constraints("authors")])
for view in inspector.get_view_names():
    print(inspector.get_view_definition(view))

with engine.begin() as db:
    (marlowe,) = db.execute(authors.insert().values(name="Marlowe")).inserted_primary_key
    db.execute(plays.insert().values(id=7, author=marlowe))
    (link,) = keys["plays_fk_1"].elements
    query = sqlalchemy.select(authors.c.name, plays.c.id).join_from(plays, authors, link.parent == link.column)
    print("joined", [tuple(row) for row in db.execute(query)])
