package peer

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"time"
)

// Postgres is a server of its own, which listens only on a Unix socket in a folder that no other user can enter.
type Postgres struct {
	Version string

	bin, dir string
	owner    account
	stop     context.CancelFunc
	stopped  chan struct{}
}

// FindPostgres returns the folder of PostgreSQL's programs.
func FindPostgres() (string, error) {
	if found, _ := filepath.Glob("/usr/lib/postgresql/*/bin/initdb"); len(found) > 0 {
		return filepath.Dir(found[len(found)-1]), nil
	}
	initdb, err := exec.LookPath("initdb")
	return filepath.Dir(initdb), err
}

// StartPostgres creates a cluster in dir and starts its server, which ends with ctx.
func StartPostgres(ctx context.Context, dir string) (p *Postgres, err error) {
	p = &Postgres{dir: dir, stopped: make(chan struct{})}
	if p.bin, err = FindPostgres(); err != nil {
		return nil, err
	}
	if p.owner, err = serverAccount(dir); err != nil {
		return nil, err
	}
	data := filepath.Join(dir, "data")
	// The database's locale decides what a letter is.
	initdb := p.command(ctx, "initdb", "-D", data, "-U", "bench", "-A", "trust", "-E", "UTF8", "--lc-collate=C", "--lc-ctype=C.UTF-8", "--no-sync")
	if _, err := Output(ctx, initdb); err != nil {
		return nil, err
	}
	serving, stop := context.WithCancel(ctx)
	p.stop = stop
	server := p.command(serving, "postgres", "-D", data, "-k", dir, "-c", "listen_addresses=", "-c", "dynamic_shared_memory_type=mmap",
		"-c", "shared_buffers=1GB", "-c", "maintenance_work_mem=512MB", "-c", "work_mem=64MB", "-c", "jit=off",
		"-c", "wal_level=minimal", "-c", "max_wal_senders=0", "-c", "max_wal_size=4GB")
	var failure error
	go func() {
		_, failure = Output(serving, server)
		close(p.stopped)
	}()
	for deadline := time.Now().Add(time.Minute); ; {
		if p.Version, err = p.psql(ctx, "SHOW server_version"); err == nil {
			return p, nil
		}
		select {
		case <-p.stopped:
			stop()
			return nil, errors.Join(failure, err)
		case <-time.After(100 * time.Millisecond):
		}
		if time.Now().After(deadline) {
			p.Close()
			return nil, err
		}
	}
}

// Close stops the server.
func (p *Postgres) Close() {
	p.stop()
	<-p.stopped
}

func (p *Postgres) command(ctx context.Context, program string, args ...string) *exec.Cmd {
	cmd := exec.CommandContext(ctx, filepath.Join(p.bin, program), args...)
	cmd.Dir = p.dir
	// The user's own settings could lead to another server.
	cmd.Env = slices.DeleteFunc(os.Environ(), func(v string) bool { return strings.HasPrefix(v, "PG") })
	cmd.Env = append(cmd.Env, "HOME="+p.dir, "LC_ALL=C", "PGCLIENTENCODING=UTF8")
	p.owner.adopt(cmd)
	return cmd
}

func (p *Postgres) psql(ctx context.Context, script string) (string, error) {
	cmd := p.command(ctx, "psql", "-h", p.dir, "-U", "bench", "-d", "postgres", "-XAtq", "-F", " ", "-v", "ON_ERROR_STOP=1")
	cmd.Stdin = strings.NewReader(script)
	return Output(ctx, cmd)
}

// scan runs a script, and reads what it prints into values.
func (p *Postgres) scan(ctx context.Context, script string, values ...any) error {
	out, err := p.psql(ctx, script)
	if err != nil {
		return err
	}
	if _, err := fmt.Sscan(out, values...); err != nil {
		return fmt.Errorf("psql answered %q with %q", script, out)
	}
	return nil
}
