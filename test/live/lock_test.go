//go:build linux

package live

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/xmldb/xmldb"
)

func TestAHolderLosesTheLock(t *testing.T) {
	for _, how := range []string{"stopped", "killed", "file removed"} {
		t.Run(how, func(t *testing.T) {
			t.Parallel()
			db, path := create(t, t.TempDir(), "CREATE TABLE t (who TEXT, doc XML)")
			holder := startPuppet(t, path, asWriter)
			holder.want("begin", "")
			holder.want("INSERT INTO t VALUES ('holder', '<first/>')", "")
			check(t, expect(db, "0", "SELECT count(*) FROM t"))

			hasty := must(xmldb.Open(path, xmldb.LockTimeout(50*time.Millisecond)))
			_, err := hasty.Exec(ctx, "INSERT INTO t VALUES ('hasty', NULL)")
			if !errors.Is(err, xmldb.ErrLocked) || !strings.Contains(err.Error(), fmt.Sprint("process ", holder.Process.Pid)) {
				t.Fatalf("want ErrLocked that names process %d, got: %v", holder.Process.Pid, err)
			}
			check(t, hasty.Close())

			switch how {
			case "stopped":
				check(t, holder.Process.Signal(syscall.SIGSTOP))
			case "killed":
				holder.kill()
			default:
				check(t, os.Remove(filepath.Join(path, "turn")))
			}
			execute(t, db, "INSERT INTO t VALUES ('other', '<second/>')")
			if how != "killed" {
				check(t, holder.Process.Signal(syscall.SIGCONT))
				holder.want("commit", "conflict")
				holder.want("UPDATE t SET doc = '<third/>'", "")
				check(t, expect(db, "other", "SELECT who FROM t WHERE xml_exists(doc, '/third')"))
			}
			check(t, expect(db, "other", "SELECT who FROM t"))
			check(t, checkSound(db))
		})
	}
}
