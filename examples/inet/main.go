// Command inet plugs three things of its own into xmldb, and uses them from SQL beside XML: the column type INET for
// IP addresses, the function in_network(address, 'prefix'), and the index type network, which answers that function.
//
//	go run ./examples/inet [DIRECTORY]
package main

import (
	"context"
	"fmt"
	"log"
	"os"
	"strings"

	"github.com/xmldb/xmldb"
	"github.com/xmldb/xmldb/relation"
)

var extension = relation.Extension{
	Types:     []relation.TypeFactory{{Name: typeName, New: newInetType}},
	Functions: []relation.Function{{Name: "in_network", MinArgs: 2, MaxArgs: 2, Result: "BOOLEAN", Bind: bindInNetwork}},
	Indexes:   []relation.IndexType{{Name: "network", Open: openNetworkIndex}},
}

const setup = `
CREATE TABLE IF NOT EXISTS hosts (address INET PRIMARY KEY, config XML);
REPLACE INTO hosts VALUES
	('192.0.2.10', '<host name="web"><port>443</port></host>'),
	('192.0.2.9', '<host name="mail"><port>25</port></host>'),
	('198.51.100.7', '<host name="mirror"><port>443</port></host>'),
	('2001:DB8:0::1', '<host name="router"/>');
CREATE INDEX IF NOT EXISTS by_network ON hosts (address) USING network`

const query = `SELECT address, xml_value(config, '/host/@name') AS name FROM hosts WHERE in_network(address, ?) ORDER BY name`

func main() {
	path := xmldb.Memory
	if len(os.Args) > 1 {
		path = os.Args[1]
	}
	if err := run(context.Background(), path); err != nil {
		log.Fatal(err)
	}
}

func run(ctx context.Context, path string) error {
	db, err := xmldb.Open(path, xmldb.Extension(extension))
	if err != nil {
		return err
	}
	defer db.Close()
	if _, err := db.Exec(ctx, setup); err != nil {
		return err
	}
	for _, network := range []string{"192.0.2.0/24", "2001:db8::/32"} {
		if err := show(ctx, db, query, network); err != nil {
			return err
		}
	}
	if err := show(ctx, db, "EXPLAIN "+query, "192.0.2.0/24"); err != nil {
		return err
	}
	damage, err := db.Check(ctx)
	fmt.Println("damage:", damage)
	return err
}

func show(ctx context.Context, db *xmldb.DB, sql string, args ...any) error {
	rows, err := db.Query(ctx, sql, args...)
	if err != nil {
		return err
	}
	defer rows.Close()
	values := make([]string, len(rows.Columns()))
	dest := make([]any, len(values))
	for i := range values {
		dest[i] = &values[i]
	}
	for rows.Next() {
		if err := rows.Scan(dest...); err != nil {
			return err
		}
		fmt.Println(strings.Join(values, " "))
	}
	return rows.Err()
}
