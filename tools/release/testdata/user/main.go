// Command user imports a folder with the library, and prints the first value of a query.
package main

import (
	"context"
	"fmt"
	"log"
	"os"

	"github.com/xmldb/xmldb"
)

func main() {
	if err := run(context.Background(), os.Args[1], os.Args[2]); err != nil {
		log.Fatal(err)
	}
}

func run(ctx context.Context, folder, query string) error {
	db, err := xmldb.Open("notes.db")
	if err != nil {
		return err
	}
	defer db.Close()
	if _, err := db.Import(ctx, "notes", []string{folder}, xmldb.ImportOptions{}); err != nil {
		return err
	}
	var value string
	if err := db.QueryRow(ctx, query).Scan(&value); err != nil {
		return err
	}
	fmt.Println(value)
	return nil
}
