//go:build unix

package sqlfront_test

import (
	"errors"
	"fmt"
	"syscall"
	"testing"

	"github.com/xmldb/xmldb/sqlfront"
)

func TestAMemoryFaultIsAnError(t *testing.T) {
	useCores(t, 4)
	unreadable, err := syscall.Mmap(-1, 0, 4096, syscall.PROT_NONE, syscall.MAP_ANON|syscall.MAP_PRIVATE)
	if err != nil {
		t.Fatal(err)
	}
	defer syscall.Munmap(unreadable)
	db := open(t)
	db.toy.hook = func(n int64) error {
		if slow(); n >= 20 {
			return fmt.Errorf("read %d", unreadable[n])
		}
		return nil
	}
	for _, query := range []string{"SELECT watch(20)", "SELECT watch(n) FROM series(99)", "CREATE TABLE t AS SELECT watch(n) AS w FROM series(99)"} {
		if o := db.try(query); !errors.Is(o.err, sqlfront.ErrInternal) {
			t.Errorf("%s: %v", query, o.err)
		}
	}
	db.expect("SHOW TABLES", "")
}
