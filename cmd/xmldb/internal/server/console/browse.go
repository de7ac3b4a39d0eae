package console

import (
	"context"
	"net/http"

	"github.com/xmldb/xmldb"
	"github.com/xmldb/xmldb/cmd/xmldb/internal/server/session"
	"github.com/xmldb/xmldb/internal/sqltext"
)

type tablesReply struct {
	Database  string          `json:"database"`
	Account   string          `json:"account"`
	ReadOnly  bool            `json:"read_only"`
	Protected bool            `json:"protected"`
	Tables    []session.Table `json:"tables"`
}

func tables(c call) error {
	all, err := c.Tables(c.ctx)
	if err != nil {
		return err
	}
	return send(c.w, http.StatusOK, tablesReply{c.host.Name, c.account.Name, c.account.ReadOnly, c.host.NeedsPassword(), all})
}

// pathEntry leaves out the whole XPath, which follows from the names and depths and would be most of the reply.
type pathEntry struct {
	Name      string `json:"name"`
	Namespace string `json:"namespace,omitempty"`
	Depth     int    `json:"depth"`
	Nodes     int64  `json:"nodes"`
	Documents int64  `json:"documents"`
	Sample    string `json:"sample,omitempty"`
}

type pathsReply struct {
	Paths    []pathEntry `json:"paths"`
	Complete bool        `json:"complete"`
}

func paths(c call) error {
	table, reply := c.r.FormValue("table"), pathsReply{Paths: []pathEntry{}}
	err := c.Read(c.ctx, "SHOW PATHS FROM "+sqltext.QuoteName(table), func(ctx context.Context, db *xmldb.DB) error {
		all, complete, err := db.Paths(ctx, table, c.r.FormValue("column"))
		for _, p := range all {
			reply.Paths = append(reply.Paths, pathEntry{p.Name, p.Namespace, p.Depth, p.Nodes, p.Documents, p.Sample})
		}
		reply.Complete = complete
		return err
	})
	if err != nil {
		return err
	}
	return send(c.w, http.StatusOK, reply)
}
