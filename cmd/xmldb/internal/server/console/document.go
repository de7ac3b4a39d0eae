package console

import (
	"cmp"
	"net/http"
	"strconv"
	"strings"
	"unicode/utf16"

	"github.com/go-mysql-org/go-mysql/mysql"

	"github.com/xmldb/xmldb/cmd/xmldb/internal/server/session"
	"github.com/xmldb/xmldb/internal/sqltext"
)

// maxShownBytes is the most XML that a browser is given to show.
const maxShownBytes = 16 << 20

type documentReply struct {
	XML string `json:"xml"`
	// Root is the path of the element in XML. It is empty for the whole document.
	Root string `json:"root,omitempty"`
	// Marks has the start and end of each match in the element's text, in UTF-16 code units.
	Marks [][2]int `json:"marks"`
}

// document gives a hit's document or, if that is too large, the largest element around the hit that is not.
// With raw it gives the document as a file, whatever its size.
func document(c call) error {
	f, err := c.readFinding()
	if err != nil {
		return err
	}
	if c.r.FormValue("raw") != "" {
		row, err := c.rowOf(f, f.column)
		if err != nil {
			return err
		}
		c.w.Header().Set("Content-Type", "application/octet-stream")
		c.w.Header().Set("Content-Disposition", "attachment")
		c.w.Write([]byte(row[0]))
		return nil
	}
	for _, root := range append([]string{""}, innerAncestors(c.r.FormValue("path"))...) {
		element := "xml_query(" + f.column + ", " + sqltext.QuoteString(cmp.Or(root, "/*")) + ")"
		row, err := c.rowOf(f, element)
		if err != nil {
			return err
		}
		if len(row[0]) > maxShownBytes {
			continue
		}
		reply := documentReply{row[0], root, [][2]int{}}
		if f.words != "" {
			if row, err = c.rowOf(f, "highlight("+element+", "+marks+")"); err != nil {
				return err
			}
			reply.Marks = spans(row[0])
		}
		return send(c.w, http.StatusOK, reply)
	}
	return session.Errorf(mysql.ER_OUT_OF_RESOURCES, "the document is larger than the %d MiB that the console shows; download it, or search within a path", maxShownBytes>>20)
}

// innerAncestors lists the elements on a node's path, from the outside in and without the root element.
func innerAncestors(path string) (paths []string) {
	const most = 8
	steps := strings.Split(path, "/")
	for n := 3; n <= len(steps) && len(paths) < most && !strings.ContainsAny(steps[n-1], "@("); n++ {
		paths = append(paths, strings.Join(steps[:n], "/"))
	}
	return paths
}

// rowOf selects from the row of the hit that the address names, by key or by offset.
func (c call) rowOf(f finding, outputs string) ([]string, error) {
	offset, err := c.number("offset", 0, maxOffset)
	if err != nil {
		return nil, err
	}
	sql, args := f.hits(outputs, 1, offset)
	if key := c.r.Form["key"]; len(key) > 0 {
		if len(key) != len(f.key) {
			return nil, badRequest("the key of %s has %d parts, not %d", f.table, len(f.key), len(key))
		}
		sql, args = f.condition()
		sql = "SELECT " + outputs + f.from() + " WHERE " + sql
		for i, column := range f.key {
			sql, args = sql+" AND "+qualified(column.Name)+" = ?", append(args, key[i])
			if n, err := strconv.ParseInt(key[i], 10, 64); err == nil && column.Type == "INT" {
				args[len(args)-1] = n
			}
		}
	}
	rows, err := c.texts(sql, args...)
	if err != nil {
		return nil, session.Unplaced(err)
	}
	if len(rows) == 0 || rows[0][0] == "" {
		return nil, session.Errorf(mysql.ER_KEY_NOT_FOUND, "the document is gone, or no longer matches; search again")
	}
	return rows[0], nil
}

func spans(marked string) [][2]int {
	all, at := [][2]int{}, 0
	for i, run := range runs(marked) {
		start := at
		for _, r := range run {
			at += utf16.RuneLen(r)
		}
		if i%2 == 1 {
			all = append(all, [2]int{start, at})
		}
	}
	return all
}
