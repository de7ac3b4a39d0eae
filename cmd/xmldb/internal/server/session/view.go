package session

import (
	"time"

	"github.com/go-mysql-org/go-mysql/mysql"

	"github.com/xmldb/xmldb/internal/sqlhost"
)

// view is the server as a session's SQL sees it.
type view struct{ session *Session }

func (v view) others() []*Session { return v.session.host.visibleTo(v.session.client.Account) }

func (v view) Processes() (all []sqlhost.Process) {
	for _, other := range v.others() {
		a, c := other.currentActivity(), other.client
		all = append(all, sqlhost.Process{ID: c.ID, User: c.Account.Name, Address: c.Address, Statement: a.sql, Age: time.Since(a.since)})
	}
	return all
}

func (v view) Status() (connections int, uptime time.Duration) {
	return len(v.session.host.places), v.session.host.Uptime()
}

func (v view) Kill(id uint64, onlyQuery bool) error {
	for _, other := range v.others() {
		if uint64(other.client.ID) != id {
			continue
		}
		if stop := other.currentActivity().stop; stop != nil {
			stop(Errorf(mysql.ER_QUERY_INTERRUPTED, "the statement was stopped by KILL"))
		}
		if !onlyQuery {
			other.client.Disconnect()
		}
		return nil
	}
	return Errorf(mysql.ER_NO_SUCH_THREAD, "no connection has the ID %d", id)
}

func (v view) Changed(state sqlhost.State) { v.session.state = state }
