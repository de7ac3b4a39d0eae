package xmldb_test

import (
	"context"
	"database/sql"
	"encoding/xml"
	"errors"
	"fmt"
	"log"
	"os"
	"strings"

	"github.com/antchfx/xmlquery"

	"github.com/xmldb/xmldb"
	"github.com/xmldb/xmldb/relation"
)

func Example() {
	ctx := context.Background()
	db, err := xmldb.Open(xmldb.Memory) // or a directory, such as "library.db"
	if err != nil {
		log.Fatal(err)
	}
	defer db.Close()

	_, err = db.Exec(ctx, `
		CREATE TABLE books (id INT PRIMARY KEY AUTO_INCREMENT, doc XML);
		INSERT INTO books (doc) VALUES (?), (?)`,
		`<book year="1851"><title>Moby-Dick</title><p>Call me Ishmael.</p></book>`,
		`<book year="1846"><title>Typee</title><p>Six months at sea!</p></book>`)
	if err != nil {
		log.Fatal(err)
	}

	rows, err := db.Query(ctx, `SELECT xml_value(doc, '//title'), xml_value(doc, '/book/@year')
		FROM books WHERE contains(doc, ?)`, "ishmael")
	if err != nil {
		log.Fatal(err)
	}
	defer rows.Close()
	for rows.Next() {
		var title string
		var year int
		if err := rows.Scan(&title, &year); err != nil {
			log.Fatal(err)
		}
		fmt.Println(title, year)
	}
	if err := rows.Err(); err != nil {
		log.Fatal(err)
	}
	// Output: Moby-Dick 1851
}

// library returns a database like that of the first example.
func library() (context.Context, *xmldb.DB) {
	ctx := context.Background()
	db, err := xmldb.Open(xmldb.Memory)
	if err == nil {
		_, err = db.Exec(ctx, `CREATE TABLE books (id INT PRIMARY KEY AUTO_INCREMENT, doc XML);
			INSERT INTO books (doc) VALUES
			('<book year="1851"><title>Moby-Dick</title><p>Call me Ishmael.</p></book>'),
			('<book year="1846"><title>Typee</title><p>Six months at sea!</p></book>')`)
	}
	if err != nil {
		log.Fatal(err)
	}
	return ctx, db
}

func ExampleRows_Scan() {
	ctx, db := library()
	defer db.Close()

	type Book struct {
		XMLName xml.Name `xml:"book"`
		Year    int      `xml:"year,attr"`
		Title   string   `xml:"title"`
	}
	result, err := db.Exec(ctx, "INSERT INTO books (doc) VALUES (?)", Book{Year: 1847, Title: "Omoo"})
	if err != nil {
		log.Fatal(err)
	}

	var (
		book    Book
		node    *xmlquery.Node
		titles  []string
		missing *string
	)
	err = db.QueryRow(ctx, `SELECT doc, doc, xml_values(doc, '//title'), xml_value(doc, '//p'), doc
		FROM books WHERE id = ?`, result.LastInsertID).Scan(&book, &node, &titles, &missing, os.Stdout)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println()
	fmt.Println(book.Year, xmlquery.FindOne(node, "//title").InnerText(), titles, missing)
	// Output:
	// <book year="1847"><title>Omoo</title></book>
	// 1847 Omoo [Omoo] <nil>
}

func ExampleDB_Begin() {
	ctx, db := library()
	defer db.Close()

	tx, err := db.Begin(ctx)
	if err != nil {
		log.Fatal(err)
	}
	defer tx.Rollback()
	insert, err := tx.Prepare("INSERT INTO books (doc) VALUES (?)")
	if err != nil {
		log.Fatal(err)
	}
	for _, file := range []string{"<book><title>Mardi</title></book>", "<book><title>Redburn</title></book>"} {
		if _, err := insert.Exec(ctx, strings.NewReader(file)); err != nil {
			log.Fatal(err)
		}
	}
	var found int
	if err := tx.QueryRow(ctx, "SELECT count(*) FROM books WHERE contains(doc, 'mardi')").Scan(&found); err != nil {
		log.Fatal(err)
	}
	fmt.Println(found, tx.Commit())
	// Output: 1 <nil>
}

func ExampleConn() {
	ctx, db := library()
	defer db.Close()

	conn, err := db.Conn()
	if err != nil {
		log.Fatal(err)
	}
	defer conn.Close()
	if err := conn.Set("xmlns.tei", "http://www.tei-c.org/ns/1.0"); err != nil {
		log.Fatal(err)
	}
	var speaker string
	err = conn.QueryRow(ctx, "SELECT xml_value(?, '//tei:speaker')",
		`<sp xmlns="http://www.tei-c.org/ns/1.0"><speaker>Faust</speaker></sp>`).Scan(&speaker)
	fmt.Println(speaker, err)
	// Output: Faust <nil>
}

func ExampleConn_Script() {
	ctx, db := library()
	defer db.Close()
	conn, err := db.Conn()
	if err != nil {
		log.Fatal(err)
	}
	defer conn.Close()

	for rows, err := range conn.Script(ctx, "DELETE FROM books WHERE id = 1; SELECT id FROM books") {
		if err != nil {
			log.Fatal(err)
		}
		fmt.Println(rows.Columns(), rows.Result().RowsAffected)
	}
	// Output:
	// [] 1
	// [id] 0
}

func Example_errors() {
	ctx, db := library()
	defer db.Close()

	_, err := db.Exec(ctx, "INSERT INTO books VALUES (1, '<book/>')")
	fmt.Println(errors.Is(err, xmldb.ErrConstraint))

	_, err = db.Exec(ctx, "INSERT INTO books (doc) VALUES (?)", "<book>\n<title></book>")
	if malformed, ok := errors.AsType[*xmldb.XMLError](err); ok {
		fmt.Println("line", malformed.Line)
	}
	// Output:
	// true
	// line 2
}

func ExampleDB_ExportTo() {
	ctx, db := library()
	defer db.Close()

	options := xmldb.ExportOptions{Root: "early", Where: "xml_exists(doc, '/book[@year < $1]', ?)", Args: []any{1850}}
	if _, err := db.ExportTo(ctx, "books", os.Stdout, options); err != nil {
		log.Fatal(err)
	}
	// Output:
	// <?xml version="1.0" encoding="UTF-8"?>
	// <early>
	// <book year="1846"><title>Typee</title><p>Six months at sea!</p></book>
	// </early>
}

func ExampleDB_Paths() {
	ctx, db := library()
	defer db.Close()

	paths, _, err := db.Paths(ctx, "books", "doc")
	if err != nil {
		log.Fatal(err)
	}
	for _, p := range paths {
		fmt.Println(p.XPath, p.Nodes)
	}
	// Output:
	// /book 2
	// /book/@year 2
	// /book/p 2
	// /book/title 2
}

func Example_databaseSQL() {
	db, err := sql.Open("xmldb", ":memory:?lock_timeout=30s")
	if err != nil {
		log.Fatal(err)
	}
	defer db.Close()

	var text string
	var items []int
	err = db.QueryRow("SELECT xml_query(?, '/list/*[1]'), xml_values(?, '//n')",
		"<list><n>1</n></list>", "<list><n>2</n><n>3</n></list>").Scan(&text, xmldb.Into(&items))
	fmt.Println(text, items, err)
	// Output: <n>1</n> [2 3] <nil>
}

func ExampleExtension() {
	ctx := context.Background()
	wordCount := relation.Function{
		Name: "word_count", MinArgs: 1, MaxArgs: 1, Result: "INT",
		Bind: func(*relation.Statement, []relation.Argument) (relation.Evaluator, error) {
			return func(args []relation.Value) (relation.Value, error) {
				if args[0].IsNull() {
					return args[0], nil
				}
				text, err := args[0].AsText()
				return relation.Int(int64(len(strings.Fields(text)))), err
			}, nil
		},
	}
	db, err := xmldb.Open(xmldb.Memory, xmldb.Extension(relation.Extension{Functions: []relation.Function{wordCount}}))
	if err != nil {
		log.Fatal(err)
	}
	defer db.Close()

	var n int
	err = db.QueryRow(ctx, "SELECT word_count(xml_value('<p>Call me <b>Ishmael</b>.</p>', '/p'))").Scan(&n)
	fmt.Println(n, err)
	// Output: 3 <nil>
}
