package clients

import "testing"

var linkedTables = []string{
	"CREATE TABLE authors (id INT PRIMARY KEY AUTO_INCREMENT, name TEXT NOT NULL, born INT, UNIQUE person (name, born))",
	`CREATE TABLE plays (id INT PRIMARY KEY, author INT REFERENCES authors (id) ON DELETE CASCADE, editor TEXT, editor_born INT,
		CONSTRAINT edited FOREIGN KEY (editor, editor_born) REFERENCES authors (name, born) ON UPDATE SET NULL)`,
	"CREATE VIEW names AS SELECT name FROM authors",
}

func TestJDBCSeesForeignKeys(t *testing.T) {
	program := java(t)
	t.Parallel()
	s := serve(t, linkedTables...)
	s.run(t, `exported edited 1: plays.editor -> authors.name, update SET NULL, delete RESTRICT
exported edited 2: plays.editor_born -> authors.born, update SET NULL, delete RESTRICT
exported plays_fk_1 1: plays.author -> authors.id, update RESTRICT, delete CASCADE
imported edited 1: plays.editor -> authors.name, update SET NULL, delete RESTRICT
imported edited 2: plays.editor_born -> authors.born, update SET NULL, delete RESTRICT
imported plays_fk_1 1: plays.author -> authors.id, update RESTRICT, delete CASCADE
index PRIMARY: id
index person: name
index person: born
view names: name`, program(s, "testdata/Schema.java"))
}

func TestSQLAlchemyReflectsForeignKeys(t *testing.T) {
	script := python(t, "sqlalchemy, pymysql", "python3-sqlalchemy, python3-pymysql")
	t.Parallel()
	s := serve(t, linkedTables...)
	s.run(t, `tables ['authors', 'plays']
edited ['plays.editor -> authors.name', 'plays.editor_born -> authors.born'] SET NULL None
plays_fk_1 ['plays.author -> authors.id'] None CASCADE
unique [('person', ['name', 'born'])]
CREATE VIEW names AS SELECT name FROM authors
joined [('Marlowe', 7)]`, script(s, "testdata/reflect.py"))
}
