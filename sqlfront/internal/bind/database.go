package bind

import (
	"strings"

	"github.com/pingcap/tidb/pkg/parser/ast"
	"github.com/pingcap/tidb/pkg/parser/mysql"

	"github.com/xmldb/xmldb/internal/sqlhost"
	"github.com/xmldb/xmldb/relation"
	"github.com/xmldb/xmldb/sqlfront/internal/fault"
)

// Catalog has the tables that describe the database and the session.
type Catalog interface {
	// Table looks up a table of information_schema. It reads nothing until its rows are asked for.
	Table(b *Binder, name string) (relation.TableCall, error)
	// Shown gives what a SHOW statement lists.
	Shown(b *Binder) (relation.TableCall, error)
}

// Client is the one whom the statement is run for.
func (env *Env) Client() sqlhost.Client { return sqlhost.Of(env.Statement.Context, env.Engine) }

// IsCatalog tells information_schema from the database itself, and refuses any other name. No name means the one that
// USE chose.
func (b *Binder) IsCatalog(database string) (bool, error) {
	if database == "" {
		return b.InCatalog && !b.stored, nil
	}
	own := b.Client().Database
	switch {
	case strings.EqualFold(database, sqlhost.InformationSchema):
		return !strings.EqualFold(database, own), nil
	// A view was checked when it was made, and must outlast the name that the database had then.
	case b.stored, strings.EqualFold(database, own):
		return false, nil
	}
	return false, fault.Numbered(mysql.ErrBadDB,
		fault.At(fault.ErrUnknownName, b.text.Find(database, 0), "unknown database %s; this one is named %s", database, own))
}

func (b *Binder) checkDatabase(database ast.CIStr) error {
	if database.O == "" {
		return nil
	}
	_, err := b.IsCatalog(database.O)
	return err
}

func (b *Binder) catalogIsReadOnly(table string) error {
	return fault.Numbered(mysql.ErrDBaccessDenied,
		fault.At(fault.ErrInvalid, b.text.FindTable(table), "%s only describes the database, so this statement cannot use it", sqlhost.InformationSchema))
}

// listing adds a table of the Catalog to FROM.
func (b *Binder) listing(t *namedTable, name string, call relation.TableCall, at place) {
	s := b.callSource(t.name, call)
	s.Function, s.Offset, s.Listing, t.listing = name, fault.Nowhere, true, true
	at.add(t, s)
}
