package sqlfront_test

import (
	"fmt"
	"math/rand/v2"
	"strings"
)

// generator writes random statements in the part of SQL that MySQL and SQLite share, but for DIV.
// Every table and derived table has the columns id, a, b (integers), r (a double) and s (text).
type generator struct {
	*rand.Rand
	aliases int
	// notes adds conditions on the column doc of the toy type, and leaves out derived tables, which lack it.
	notes bool
}

func (g *generator) pick(choices ...string) string { return choices[g.IntN(len(choices))] }

func (g *generator) orNull(text string) string {
	if g.IntN(7) == 0 {
		return "NULL"
	}
	return text
}

func (g *generator) smallInt() string { return fmt.Sprint(g.IntN(8) - 2) }
func (g *generator) half() string     { return fmt.Sprintf("%.1f", float64(g.IntN(12)-3)/2) }
func (g *generator) word() string {
	return g.pick("cat", "catalogue", "catapult", "dog", "Dog", "é", "")
}
func (g *generator) quoted() string { return "'" + g.word() + "'" }

func (g *generator) schema() []string {
	doc := ""
	if g.notes {
		doc = ", doc NOTE"
	}
	statements := []string{
		"CREATE TABLE t1 (id INTEGER PRIMARY KEY, a INT, b INT, r DOUBLE, s TEXT" + doc + ")",
		"CREATE TABLE t2 (id INT NOT NULL, a INT, b INT, r DOUBLE, s TEXT" + doc + ", UNIQUE (id))",
		"CREATE TABLE t3 (id INT NOT NULL, a INT NOT NULL, b INT, r DOUBLE, s TEXT" + doc + ", PRIMARY KEY (a, id))",
		"CREATE INDEX t1_a ON t1 (a)", "CREATE INDEX t1_sb ON t1 (s, b)", "CREATE INDEX t1_r ON t1 (r)",
		"CREATE INDEX t2_ab ON t2 (a, b)", "CREATE INDEX t2_s ON t2 (s)",
	}
	for table := 1; table <= 3; table++ {
		for _, id := range g.Perm(6 + g.IntN(12)) {
			a := g.smallInt()
			if table != 3 {
				a = g.orNull(a)
			}
			values := []string{fmt.Sprint(id - 2), a, g.orNull(g.smallInt()), g.orNull(g.half()), g.orNull(g.quoted())}
			if g.notes {
				values = append(values, g.orNull("'"+g.word()+" "+g.word()+"'"))
			}
			statements = append(statements, fmt.Sprintf("INSERT INTO t%d VALUES (%s)", table, strings.Join(values, ", ")))
		}
	}
	return statements
}

func (g *generator) column(tables []string, names ...string) string {
	return g.pick(tables...) + "." + g.pick(names...)
}

func (g *generator) integer(tables []string, depth int) string {
	if depth <= 0 || g.IntN(2) == 0 {
		if g.IntN(3) == 0 {
			return "(" + g.orNull(g.smallInt()) + ")"
		}
		return g.column(tables, "id", "a", "b")
	}
	x, y := g.integer(tables, depth-1), g.integer(tables, depth-1)
	switch g.IntN(7) {
	case 0:
		return fmt.Sprintf("coalesce(%s, %s)", x, y)
	case 1:
		return fmt.Sprintf("CASE WHEN %s THEN %s ELSE %s END", g.condition(tables, depth-1), x, y)
	case 2:
		return fmt.Sprintf("abs(nullif(%s, %s))", x, y)
	case 3:
		alias, from := g.table(0)
		inner := append([]string{alias}, tables...)
		return fmt.Sprintf("(SELECT %s(%s.b) FROM %s WHERE %s)", g.pick("max", "count", "sum"), alias, from, g.condition(inner, depth-1))
	}
	return fmt.Sprintf("(%s %s %s)", x, g.pick("+", "-", "*", "%", "DIV"), y)
}

func (g *generator) text(tables []string) string {
	switch g.IntN(6) {
	case 0:
		return fmt.Sprintf("(%s || %s)", g.column(tables, "s"), g.quoted())
	case 1:
		return fmt.Sprintf("substr(%s, 1, %d)", g.column(tables, "s"), g.IntN(5))
	case 2, 3:
		return g.orNull(g.quoted())
	}
	return g.column(tables, "s")
}

func (g *generator) operator() string { return g.pick("=", "=", "=", "<>", "<", "<=", ">", ">=") }
func (g *generator) not() string      { return g.pick("", "", "NOT ") }

func (g *generator) number(tables []string, depth int) string {
	switch g.IntN(6) {
	case 0:
		return g.half()
	case 1:
		return g.column(tables, "r")
	}
	return g.integer(tables, depth)
}

func (g *generator) condition(tables []string, depth int) string {
	if depth > 0 && g.IntN(2) == 0 {
		x, y := g.condition(tables, depth-1), g.condition(tables, depth-1)
		return fmt.Sprintf("(%s(%s %s %s))%s", g.not(), x, g.pick("AND", "AND", "OR"), y, g.pick("", "", "", "", " IS TRUE", " IS NOT TRUE", " IS NOT FALSE"))
	}
	if g.notes && g.IntN(2) == 0 {
		return "(" + g.not() + g.noteCondition(tables) + ")"
	}
	subject := g.column(tables, "id", "a", "b", "r")
	switch choice := g.IntN(12); {
	case choice == 0:
		return fmt.Sprintf("(%s IS %sNULL)", g.column(tables, "a", "b", "s", "id"), g.not())
	case choice == 1:
		return fmt.Sprintf("(%s %sBETWEEN %s AND %s)", subject, g.not(), g.number(tables, 0), g.number(tables, 0))
	case choice == 2:
		items := make([]string, 1+g.IntN(10))
		for i := range items {
			items[i] = g.pick(g.smallInt(), g.smallInt(), g.smallInt(), g.half(), g.orNull(g.smallInt()))
		}
		return fmt.Sprintf("(%s %sIN (%s))", subject, g.not(), strings.Join(items, ", ")+g.pick("", "", ", "+g.number(tables, 0)))
	case choice == 3:
		return fmt.Sprintf("(%s %sLIKE '%s')", g.column(tables, "s"), g.not(), g.pick("cat%", "%o%", "_og", "c_t%t", "%", "é", "cat"))
	case choice == 4 || choice == 5:
		return fmt.Sprintf("(%s %s %s)", g.text(tables), g.operator(), g.text(tables))
	case choice <= 7 && depth > 0:
		alias, from := g.table(depth - 1)
		where := g.condition([]string{alias, g.pick(append(tables, alias)...)}, depth-1)
		switch g.IntN(4) {
		case 0:
			return fmt.Sprintf("((%s, %s) %sIN (SELECT %s.a, %[4]s.s FROM %s WHERE %s))", subject, g.column(tables, "s"), g.not(), alias, from, where)
		case 1:
			return fmt.Sprintf("(%sEXISTS (SELECT 1 FROM %s WHERE %s))", g.not(), from, where)
		}
		return fmt.Sprintf("(%s %sIN (SELECT %s FROM %s WHERE %s))", subject, g.not(), g.column([]string{alias}, "a", "b", "r"), from, where)
	case choice == 8:
		return fmt.Sprintf("(%s %s %s)", g.number(tables, depth), g.operator(), subject)
	}
	return fmt.Sprintf("(%s %s %s)", subject, g.operator(), g.number(tables, depth))
}

func (g *generator) noteCondition(tables []string) string {
	doc := g.column(tables, "doc")
	switch g.IntN(8) {
	case 0:
		return fmt.Sprintf("first_word(%s) %s %s", doc, g.operator(), g.text(tables))
	case 1:
		return fmt.Sprintf("first_word(%s) %sIN (%s, %s)", doc, g.not(), g.text(tables), g.text(tables))
	case 2:
		return fmt.Sprintf("%s %s word_count(%s)", g.number(tables, 0), g.operator(), doc)
	case 3:
		return fmt.Sprintf("word_count(%s) %sBETWEEN %s AND 1", doc, g.not(), g.integer(tables, 0))
	case 4:
		return doc + " IS NULL"
	}
	return fmt.Sprintf("has_word(%s, %s)%s", doc, g.text(tables), g.pick("", "", "", " = 0", " <> 0", " IS NULL"))
}

func (g *generator) table(depth int) (alias, text string) {
	g.aliases++
	alias = fmt.Sprint("x", g.aliases)
	if depth <= 0 || g.notes || g.IntN(4) > 0 {
		return alias, g.pick("t1", "t2", "t3") + " AS " + alias
	}
	return alias, "(" + g.query(depth-1) + ") AS " + alias
}

func (g *generator) from(depth int) (tables []string, text string) {
	alias, text := g.table(depth)
	tables = []string{alias}
	commas := g.IntN(4) == 0
	for range g.IntN(3) {
		alias, table := g.table(depth)
		on := fmt.Sprintf("%s = %s", g.column([]string{alias}, "id", "a", "b", "r"), g.column(tables, "id", "a", "b"))
		tables = append(tables, alias)
		switch {
		case commas:
			text += ", " + table
			continue
		case g.IntN(3) == 0:
			on = g.condition(tables, 1)
		case g.IntN(2) == 0:
			on += " AND " + g.condition(tables, 1)
		}
		text += fmt.Sprintf(" %s %s ON %s", g.pick("JOIN", "JOIN", "LEFT JOIN", "LEFT JOIN", "RIGHT JOIN"), table, on)
	}
	return tables, text
}

func (g *generator) block(depth int) string {
	tables, from := g.from(depth)
	if g.IntN(6) > 0 {
		from += " WHERE " + g.condition(tables, depth+1)
	}
	columns := []any{g.integer(tables, depth), g.column(tables, "a"), g.integer(tables, 0), g.column(tables, "r"), g.column(tables, "s")}
	if g.IntN(4) == 0 {
		columns[2], columns[3] = g.pick("count(", "count(DISTINCT ", "sum(", "min(")+g.column(tables, "a", "b")+")", g.pick("avg(", "max(", "sum(")+g.column(tables, "r")+")"
		if columns[0] = "count(*)"; g.IntN(3) == 0 {
			columns[1], columns[4] = fmt.Sprintf("max(%s)", columns[1]), fmt.Sprintf("min(%s)", columns[4])
		} else {
			columns[1] = fmt.Sprint(columns[1], g.pick("", " % 2"))
			from += fmt.Sprintf(" GROUP BY %s, %s%s", columns[1], columns[4], g.pick("", " HAVING count(*) > 1"))
		}
	}
	return "SELECT " + g.pick("", "", "DISTINCT ") + fmt.Sprintf("%s AS id, %s AS a, %s AS b, %s AS r, %s AS s FROM ", columns...) + from
}

// query has a LIMIT only after an order that leaves no ties.
func (g *generator) query(depth int) string {
	text := g.block(depth)
	if g.IntN(5) == 0 {
		text += " " + g.pick("UNION", "UNION ALL", "INTERSECT", "EXCEPT") + " " + g.block(depth)
	}
	if g.IntN(3) == 0 {
		var keys []string
		for _, column := range g.Perm(5) {
			keys = append(keys, fmt.Sprint(column+1, g.pick("", " DESC")))
		}
		text += fmt.Sprintf(" ORDER BY %s LIMIT %d OFFSET %d", strings.Join(keys, ", "), g.IntN(9), g.IntN(3))
	}
	return text
}

// orderedQuery has an order that an index may serve, and that leaves ties.
func (g *generator) orderedQuery() string {
	tables, from := g.from(0)
	direction := g.pick("", " DESC")
	var keys []string
	for name := range strings.FieldsSeq(g.pick("id", "a", "b", "r", "s", "a b", "s b", "a id", "id a", "a b id")) {
		keys = append(keys, tables[0]+"."+name+direction)
	}
	where := g.pick("TRUE", g.condition(tables[:1], 0), g.condition(tables, 1))
	return fmt.Sprintf("SELECT * FROM %s WHERE %s ORDER BY %s%s", from, where, strings.Join(keys, ", "), g.pick("", " LIMIT 3"))
}

// change leaves the keys alone, and reads no other row, which SQLite might see half changed.
func (g *generator) change() string {
	table := g.pick("t1", "t2", "t3")
	self := []string{table}
	if g.IntN(5) == 0 {
		return fmt.Sprintf("DELETE FROM %s WHERE %s AND id %% 3 = 0", table, g.condition(self, 0))
	}
	return fmt.Sprintf("UPDATE %s SET b = %s, s = %s WHERE %s", table, g.integer(self, 0), g.pick(g.quoted(), "s"), g.condition(self, 0))
}
