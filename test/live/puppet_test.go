//go:build linux

package live

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"strings"
	"syscall"
	"testing"

	"github.com/xmldb/xmldb"
)

// A puppet opens its database in one of these ways. A stranger only reads, as a user who owns none of the files.
const asWriter, asReader, asStranger = "writer", "reader", "stranger"

// obey answers each line of its input with one line. A line is SQL, or else begin, read, commit or check.
func obey(path, way string) {
	const nobody = 65534
	mode := xmldb.ReadOnly()
	if way == asWriter {
		mode = xmldb.MustExist()
	} else if way == asStranger && os.Getuid() == 0 {
		must(0, errors.Join(syscall.Setgroups(nil), syscall.Setgid(nobody), syscall.Setuid(nobody)))
	}
	if way == asStranger && syscall.Access(path, 2) == nil {
		panic("the stranger may write to " + path)
	}
	db := must(xmldb.Open(path, mode))
	defer db.Close()
	conn := must(db.Conn())
	var tx *xmldb.Tx
	for lines := bufio.NewScanner(os.Stdin); lines.Scan(); {
		var reply string
		var err error
		switch lines.Text() {
		case "begin":
			tx, err = conn.Begin(ctx)
		case "read":
			tx, err = conn.BeginRead(ctx)
		case "commit":
			err = tx.Commit()
		case "check":
			err = checkSound(db)
		default:
			reply, err = answer(conn, lines.Text())
		}
		if errors.Is(err, xmldb.ErrConflict) {
			reply = "conflict"
		} else if err != nil {
			reply = fmt.Sprintf("error: %q", err)
		}
		fmt.Println(reply)
	}
}

// A puppet is another process, which does as it is told.
type puppet struct {
	*exec.Cmd
	t       *testing.T
	orders  io.WriteCloser
	replies *bufio.Reader
}

func startPuppet(t *testing.T, path, way string) *puppet {
	p := &puppet{Cmd: child("puppet", path, way), t: t}
	p.Stderr, p.orders, p.replies = os.Stderr, must(p.StdinPipe()), bufio.NewReader(must(p.StdoutPipe()))
	check(t, p.Start())
	t.Cleanup(p.kill)
	return p
}

func (p *puppet) kill() {
	p.Process.Kill()
	p.Wait()
}

func (p *puppet) want(order, want string) {
	p.t.Helper()
	fmt.Fprintln(p.orders, order)
	reply, err := p.replies.ReadString('\n')
	check(p.t, err)
	wantEqual(p.t, order, strings.TrimSuffix(reply, "\n"), want)
}
